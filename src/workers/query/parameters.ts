/** The parameters that the paged routes share. */
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { DEFAULT_PAGE_ROWS, MAX_PAGE_ROWS } from './limits.ts';

export const PAGING_PARAMETERS = ['limit', 'cursor', 'format'];

const CURSOR_FORMAT = 1;

export function badQuery(message: string): HeadraceError {
  return new HeadraceError('bad-query', message);
}

/** Refuses a parameter that is unknown or repeated, unless it starts with `prefix`. */
export function checkParameters(parameters: URLSearchParams, known: string[], prefix?: string): void {
  for (const name of parameters.keys()) {
    if (prefix !== undefined && name.startsWith(prefix)) continue;
    const listed = prefix === undefined ? known : [...known, `${prefix}COLUMN`];
    if (!known.includes(name)) throw badQuery(`No parameter "${name}". ${hint(name, listed)}`);
    if (parameters.getAll(name).length > 1) throw badQuery(`${name} is given more than once.`);
  }
}

export function readLimit(parameters: URLSearchParams): number {
  const text = parameters.get('limit') ?? String(DEFAULT_PAGE_ROWS);
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_PAGE_ROWS) return Number(text);
  throw badQuery(`limit: "${text}" is not a whole number from 1 to ${MAX_PAGE_ROWS}. Follow next for more rows.`);
}

/** A cursor holds the sort values of a page's last row, so it needs no state on a server. */
export function writeCursor(values: unknown[]): string {
  return Buffer.from(JSON.stringify([CURSOR_FORMAT, ...values])).toString('base64url');
}

/** `fits` says whether the values could have come from this query. It may also throw to say no. */
export function readCursor<T extends unknown[]>(
  parameters: URLSearchParams,
  fits: (values: unknown[]) => boolean,
): T | undefined {
  const text = parameters.get('cursor');
  if (text === null) return undefined;
  try {
    const [format, ...values] = JSON.parse(Buffer.from(text, 'base64url').toString()) as unknown[];
    if (format === CURSOR_FORMAT && fits(values)) return values as T;
  } catch {
    // Refused below.
  }
  throw badQuery('cursor: it is not one that this query gave. Pass next unchanged, with the same other parameters.');
}
