/** The parameters that the paged routes share. */
import { Value } from '@sinclair/typebox/value';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { DEFAULT_PAGE_ROWS } from './limits.ts';
import { PARAMETERS, type ParameterName } from './parameter-schemas.ts';

const CURSOR_FORMAT = 1;

export function badQuery(message: string): HeadraceError {
  return new HeadraceError('bad-query', message);
}

export function checkValue(name: ParameterName, text: string): void {
  const { schema, expected } = PARAMETERS[name];
  const value = schema.type === 'integer' && /^[1-9]\d*$/.test(text) ? Number(text) : text;
  if (!Value.Check(schema, value)) throw badQuery(`${name}: "${text}" is not ${expected}.`);
}

/** Refuses a parameter that is unknown, repeated or against its schema, unless it starts with `prefix`. */
export function checkParameters(parameters: URLSearchParams, known: ParameterName[], prefix?: string): void {
  for (const [name, text] of parameters) {
    if (prefix !== undefined && name.startsWith(prefix)) continue;
    const listed = prefix === undefined ? known : [...known, `${prefix}COLUMN`];
    const found = known.find((candidate) => candidate === name);
    if (!found) throw badQuery(`No parameter "${name}". ${hint(name, listed)}`);
    if (parameters.getAll(name).length > 1) throw badQuery(`${name} is given more than once.`);
    checkValue(found, text);
  }
}

/** Of parameters that have been checked. */
export function readLimit(parameters: URLSearchParams): number {
  return Number(parameters.get('limit') ?? DEFAULT_PAGE_ROWS);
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
