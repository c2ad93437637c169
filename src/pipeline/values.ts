/**
 * A value in a stored row is text, or null: digits for a number, microseconds since 1970 for a timestamp. This file
 * holds the way into that form, in SQL, and the way out of it, to the JSON that users see.
 */
import type { Column } from './plan.ts';
import { identifier } from './sql/quote.ts';

export type Stored = string | null;

/** SQL for a column as the one DuckDB type that stands for its kind. */
export function columnSql({ name, type }: Column): string {
  const column = identifier(name);
  if (type === 'timestamp') return `epoch_us(${column}::timestamp)`;
  if (type === 'json') return `to_json(${column})::varchar`;
  if (type === 'float') return `${column}::double`;
  return type === 'string' ? `${column}::varchar` : column;
}

export function storedSql(column: Column): string {
  return `${columnSql(column)}::varchar`;
}

/** RFC 3339 in UTC, with as many groups of three fractional digits as the time needs. */
export function formatTime(micros: number | bigint): string {
  const exact = BigInt(micros);
  const fraction = ((exact % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const seconds = new Date(Number((exact - fraction) / 1000n)).toISOString().slice(0, -'.000Z'.length);
  return `${seconds}${fraction === 0n ? '' : `.${String(fraction).padStart(6, '0').replace(/000$/, '')}`}Z`;
}

function formatDecimal(text: string, scale: number): string {
  const [whole = '', fraction = ''] = text.replace(/^(-?)\./, '$10.').split('.');
  return scale === 0 && fraction === '' ? whole : `${whole}.${fraction.padEnd(scale, '0')}`;
}

/** DuckDB's JSON may hold NaN, which is not JSON. Such a document is given as a string. */
function embeddable(text: string): string {
  try {
    JSON.parse(text);
    return text;
  } catch {
    return JSON.stringify(text);
  }
}

/** The JSON text of a value. It is built as text because JavaScript's numbers cannot hold every integer. */
export function toJson(value: Stored, { type, scale = 0 }: Omit<Column, 'name'>): string {
  if (value === null) return 'null';
  switch (type) {
    case 'string':
      return JSON.stringify(value);
    case 'integer':
    case 'boolean':
      return value;
    case 'float':
      return JSON.stringify(Number(value));
    case 'decimal':
      return `"${formatDecimal(value, scale)}"`;
    case 'timestamp':
      return `"${formatTime(BigInt(value))}"`;
    case 'json':
      return embeddable(value);
  }
}

/** A JSON object from names and the JSON text of their values. */
export function jsonObject(names: readonly string[], cells: readonly string[]): string {
  return `{${names.map((name, at) => `${JSON.stringify(name)}:${cells[at]}`).join(',')}}`;
}
