/** Calls the server. Paths are relative, so that the dashboard also works behind a proxy's prefix. */
import { isInteger, isSafeNumber, parse } from 'lossless-json';
import type * as Answers from '../../workers/serve/openapi/answers.ts';
import { searchOf, type Settings } from './location.ts';
import { token } from './preferences.ts';

export type { AlertStatus, Alerts, Column, DeadLetter, DeadLettersPage } from '../../workers/serve/openapi/answers.ts';
export type { Pipeline, Replay, RowsPage, SqlAnswer } from '../../workers/serve/openapi/answers.ts';
export type Source = Answers.Pipeline['sources'][number];
export type Job = Answers.Pipeline['jobs'][number];
export type Table = Answers.Pipeline['tables'][number];
export type View = Answers.Pipeline['views'][number];
export type Row = Answers.RowsPage['rows'][number];

export class Failure extends Error {
  /** 0 when there was no answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }

  get isTemporary(): boolean {
    return this.status === 0 || this.status === 429 || this.status > 500;
  }
}

export function failureOf(error: unknown): Failure {
  return error instanceof Failure ? error : new Failure(0, 'The server does not answer.');
}

/** An integer that a number cannot hold becomes a bigint. */
export function parseExactly(text: string): unknown {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  return parse(text, undefined, {
    parseNumber: (digits) => (isInteger(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits)),
    onDuplicateKey: ({ newValue }) => newValue,
  });
}

export function rowsPath(table: string, query: Settings, route: 'rows' | 'watch' = 'rows'): string {
  return `v1/tables/${encodeURIComponent(table)}/${route}${searchOf(query)}`;
}

export async function request(path: string, init: RequestInit = {}, bearer = token.get()): Promise<Response> {
  const response = await fetch(path, { ...init, headers: bearer ? { authorization: `Bearer ${bearer}` } : {} });
  if (response.ok) return response;
  const problem = (await response.json().catch(() => undefined)) as Partial<Answers.Problem> | undefined;
  const needsAdmin = response.status === 403 && bearer && init.method === 'POST';
  const detail = needsAdmin ? 'This needs the admin token. Sign out, and sign in with that one.' : problem?.detail;
  throw new Failure(response.status, detail ?? `The server answered ${response.status}.`);
}

export async function call<T>(path: string, init?: RequestInit): Promise<T> {
  return parseExactly(await (await request(path, init)).text()) as T;
}

/** A browser sets no header on a WebSocket, so the token goes as a protocol. */
export function openSocket(path: string): WebSocket {
  const url = new URL(path, location.href);
  url.protocol = url.protocol.replace('http', 'ws');
  const bearer = btoa(token.get()).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
  return new WebSocket(url, ['headrace.v1', ...(bearer ? [`headrace.bearer.${bearer}`] : [])]);
}

export function saveFile(name: string, parts: BlobPart[]): void {
  const href = URL.createObjectURL(new Blob(parts, { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Follows every page. The server writes the CSV, so that formulas are disarmed in one place. */
export async function saveRows(table: string, query: Settings, signal: AbortSignal): Promise<void> {
  const parts: Blob[] = [];
  let cursor: string | undefined;
  do {
    const response = await request(rowsPath(table, { ...query, format: 'csv', limit: '50000', cursor }), { signal });
    const text = await response.text();
    parts.push(new Blob([parts.length === 0 ? text : text.slice(text.indexOf('\n') + 1)]));
    cursor = response.headers.get('headrace-next') ?? undefined;
  } while (cursor);
  saveFile(`${table}.csv`, parts);
}
