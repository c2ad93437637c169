/** Every route of the API, for the OpenAPI document. A test holds this list and the servers' routes together. */
import { Type, type TSchema } from '@sinclair/typebox';
import { ErasureBody, SqlBody } from '../../http/bodies.ts';
import type { Route } from '../../http/route.ts';
import {
  PAGING_PARAMETERS,
  ROWS_PARAMETERS,
  SQL_PARAMETERS,
  WATCH_PARAMETERS,
  type ParameterName,
} from '../../query/parameter-schemas.ts';
import type * as Answers from './answers.ts';

export type AnswerName = keyof typeof Answers;

export interface Operation extends Pick<Route, 'method' | 'path' | 'access'> {
  id: string;
  summary: string;
  description?: string;
  parameters?: ParameterName[];
  takesFilters?: boolean;
  /** Those that the ingest role checks by itself, in OpenAPI's form. */
  otherParameters?: object[];
  /** By media type. */
  body?: Record<string, TSchema>;
  /** 200 by default. 101 is a WebSocket. */
  status?: number;
  answer?: AnswerName;
}

const ORIGIN = { name: 'origin', in: 'query', description: 'What dead letters call the body.', schema: Type.String() };

const KEY = { name: 'Idempotency-Key', in: 'header', description: 'Makes a retry safe.', schema: Type.String() };
const SESSION = [
  { name: 'session', in: 'query', description: 'Makes sending a message again safe.', schema: Type.String() },
  { name: 'from', in: 'query', description: 'The number of the first message.', schema: Type.Integer({ minimum: 1 }) },
];

const INGEST: Operation[] = [
  {
    id: 'sendRecords',
    method: 'POST',
    path: '/v1/sources/{name}/records',
    access: 'ingest',
    summary: 'Take records in',
    description: "The body is one record or many, in the source's format, and may be gzipped.",
    otherParameters: [ORIGIN, KEY],
    body: { '*/*': Type.String({ contentMediaType: 'application/octet-stream' }) },
    answer: 'Accepted',
  },
  {
    id: 'streamRecords',
    method: 'GET',
    path: '/v1/sources/{name}/stream',
    access: 'ingest',
    summary: 'Take records in over a WebSocket',
    description: 'Each message is a body of records. Answers have the type "ready", "ack", "refused" or "error".',
    otherParameters: [ORIGIN, ...SESSION],
    status: 101,
  },
  {
    id: 'describeSource',
    method: 'GET',
    path: '/v1/sources/{name}',
    access: 'ingest',
    summary: "A source's format and fields",
    answer: 'SourceDescription',
  },
];

const READING: Omit<Operation, 'access'>[] = [
  {
    id: 'readRows',
    method: 'GET',
    path: '/v1/tables/{name}/rows',
    summary: 'Query a table',
    parameters: ROWS_PARAMETERS,
    takesFilters: true,
    answer: 'RowsPage',
  },
  {
    id: 'watchRows',
    method: 'GET',
    path: '/v1/tables/{name}/watch',
    summary: 'Watch a query',
    description:
      'A WebSocket. Each message is a RowsPage of the type "rows", or a Problem of the type "stale" or "error".',
    parameters: WATCH_PARAMETERS,
    takesFilters: true,
    status: 101,
  },
  {
    id: 'listDeadLetters',
    method: 'GET',
    path: '/v1/sources/{name}/dead-letters',
    summary: 'List rejected records',
    parameters: PAGING_PARAMETERS,
    answer: 'DeadLettersPage',
  },
  {
    id: 'runSql',
    method: 'POST',
    path: '/v1/sql',
    summary: 'Run one SELECT, in which each source is a table',
    parameters: SQL_PARAMETERS,
    body: { 'application/json': SqlBody, 'text/plain': Type.String() },
    answer: 'SqlAnswer',
  },
  { id: 'readView', method: 'GET', path: '/v1/views/{name}', summary: 'The state of a view', answer: 'View' },
  { id: 'readPipeline', method: 'GET', path: '/v1/pipeline', summary: 'The state of everything', answer: 'Pipeline' },
  { id: 'listAlerts', method: 'GET', path: '/v1/alerts', summary: 'The state of every alert', answer: 'Alerts' },
];

const ADMINISTERING: Omit<Operation, 'access' | 'method'>[] = [
  { id: 'rebuildView', path: '/v1/views/{name}/rebuild', summary: 'Ask for a rebuild', status: 202, answer: 'View' },
  {
    id: 'rollBackView',
    path: '/v1/views/{name}/rollback',
    summary: 'Swap the active and standby views',
    answer: 'View',
  },
  {
    id: 'replayDeadLetters',
    path: '/v1/sources/{name}/dead-letters/replay',
    summary: 'Ask for a rebuild of each table in which the source has dead letters',
    status: 202,
    answer: 'Replay',
  },
];

const ERASURES = { path: '/v1/sources/{name}/erasures', access: 'admin', answer: 'Erasure' } as const;

const ERASING: Operation[] = [
  {
    ...ERASURES,
    id: 'erase',
    method: 'POST',
    summary: "Ask for a person's records to be erased",
    body: { 'application/json': ErasureBody },
    status: 202,
  },
  { ...ERASURES, id: 'readErasure', method: 'GET', summary: 'How far an erasure has come', parameters: ['number'] },
];

export const OPERATIONS: Operation[] = [
  ...INGEST,
  ...READING.map((operation): Operation => ({ ...operation, access: 'read' })),
  ...ADMINISTERING.map((operation): Operation => ({ ...operation, method: 'POST', access: 'admin' })),
  ...ERASING,
];
