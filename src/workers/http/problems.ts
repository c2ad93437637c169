/** Errors as RFC 9457 problem documents. */
import { STATUS_CODES, type ServerResponse } from 'node:http';
import { HeadraceError } from '../../pipeline/errors.ts';
import { sendJson } from './route.ts';

const STATUS_OF_CODE: Record<string, number> = {
  'bad-request': 400,
  'bad-query': 400,
  'bad-body': 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'no-standby': 409,
  'history-gone': 410,
  'request-too-large': 413,
  'record-too-large': 413,
  'unsupported-encoding': 415,
  'query-too-large': 422,
  'idempotency-key-reused': 422,
  'upgrade-required': 426,
  overloaded: 429,
};

export function problemDocument(error: unknown): { title?: string; status: number; code: string; detail: string } {
  const known = error instanceof HeadraceError ? error : new HeadraceError('internal', "See the server's log.");
  const status = STATUS_OF_CODE[known.code] ?? (known.retriable ? 503 : 500);
  return { title: STATUS_CODES[status], status, code: known.code, detail: known.message };
}

/** Returns the status that was sent. */
export function sendProblem(response: ServerResponse, error: unknown): number {
  const problem = problemDocument(error);
  const { status } = problem;
  if (response.headersSent) {
    response.destroy();
    return status;
  }
  if (status === 429 || status === 503) response.setHeader('retry-after', '1');
  if (status === 401) response.setHeader('www-authenticate', 'Bearer');
  sendJson(response, status, JSON.stringify(problem), 'application/problem+json');
  return status;
}
