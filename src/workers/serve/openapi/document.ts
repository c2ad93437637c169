/** GET /openapi.json */
import { sendJson, type Route } from '../../http/route.ts';
import { PARAMETERS, WHERE } from '../../query/parameter-schemas.ts';
import { NEXT_HEADER, ROWS_HEADER } from '../../query/render.ts';
import * as answers from './answers.ts';
import { OPERATIONS, type AnswerName, type Operation } from './operations.ts';

const TEXT = { type: 'string' };
const NAME = { name: 'name', in: 'path', required: true, description: "The resource's name.", schema: TEXT };

/** An object that is exploded gives each of its properties as a parameter of that name. */
const FILTERS = {
  name: 'where',
  in: 'query',
  style: 'form',
  explode: true,
  description: `Each ${WHERE}COLUMN keeps the rows with that value. One may be repeated to allow several.`,
  schema: { type: 'object', propertyNames: { pattern: `^${WHERE.replace('.', '\\.')}` }, additionalProperties: TEXT },
  example: { [`${WHERE}caller`]: '0045' },
};

const PAGE_HEADERS = {
  [ROWS_HEADER]: { description: 'How many rows the page has.', schema: { type: 'integer' } },
  [NEXT_HEADER]: { description: 'The cursor of the next page, if there is one.', schema: TEXT },
};

function referenceTo(name: AnswerName): object {
  return { schema: { $ref: `#/components/schemas/${name}` } };
}

function successOf({ answer, parameters }: Operation): object {
  if (!answer) return { description: 'The WebSocket is open.' };
  const json = { 'application/json': referenceTo(answer) };
  if (!parameters?.includes('format')) return { description: 'Done.', content: json };
  const content = { ...json, 'application/x-ndjson': { schema: TEXT }, 'text/csv': { schema: TEXT } };
  return { description: 'The rows.', headers: PAGE_HEADERS, content };
}

function describe(operation: Operation): object {
  const { id, path, access, summary, description = '', parameters = [], otherParameters = [], body } = operation;
  const media = Object.entries(body ?? {}).map(([type, schema]) => [type, { schema }] as const);
  return {
    operationId: id,
    summary,
    description: `${description} It needs the ${access} token.`.trim(),
    tags: [access],
    parameters: [
      ...(path.includes('{name}') ? [NAME] : []),
      ...(operation.takesFilters ? [FILTERS] : []),
      ...parameters.map((name) => {
        const { schema, description: meaning } = PARAMETERS[name];
        return { name, in: 'query', description: meaning, schema };
      }),
      ...otherParameters,
    ],
    requestBody: body && { required: true, content: Object.fromEntries(media) },
    responses: {
      [operation.status ?? 200]: successOf(operation),
      default: { description: 'Refused, or failed.', content: { 'application/problem+json': referenceTo('Problem') } },
    },
  };
}

function openApiDocument(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of OPERATIONS)
    (paths[operation.path] ??= {})[operation.method.toLowerCase()] = describe(operation);
  return {
    openapi: '3.1.0',
    info: { title: 'Headrace', version: 'v1', license: { name: 'Apache 2.0', identifier: 'Apache-2.0' } },
    servers: [{ url: '.' }],
    tags: [
      { name: 'ingest', description: 'On Kubernetes, served by NAME-ingest.' },
      { name: 'read', description: 'On Kubernetes, served by any NAME-serve of the namespace.' },
      { name: 'admin', description: 'Served with the read routes. The admin token opens every route.' },
    ],
    security: [{ token: [] }],
    paths,
    components: {
      schemas: { ...answers },
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'A local run needs none.' } },
    },
  };
}

export function openApiRoute(): Route {
  const text = JSON.stringify(openApiDocument());
  return {
    method: 'GET',
    path: '/openapi.json',
    access: 'open',
    handle: ({ response }) => sendJson(response, 200, text),
  };
}
