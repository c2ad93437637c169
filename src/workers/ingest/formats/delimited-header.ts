/**
 * Decides whether delimited text has a header. The source's field names decide where they can, and else its look.
 * A line that could be either a header or data is made a dead letter that says so, and is never guessed at in silence.
 */
import type { Field } from '../../../crds/source-format.ts';
import { sameHeaderName } from '../../../pipeline/formats/delimited.ts';
import { HEADER_SEARCH_RECORDS } from '../limits.ts';
import { looksLikeValue, median, positionOf, shareOf, valuesOf, type Row } from './delimited-sample.ts';
import { isTypeRow } from './margins.ts';
import type { Reading } from './reader.ts';

export interface HeaderFinding {
  line: number;
  /** Why the line is taken neither as the header nor as data. */
  doubt?: string;
}

export const UNSURE_HEADER = 'This line may be a header or a record. Set format.header to say which.';
const CONTRADICTED =
  "This line holds the fields' names, but format.header is false. Leave that out, or set it to true.";
const PLACEHOLDER = /^(n\/a|null|nil|none|nan|unknown|\\n)$/i;

/** How many of the source's fields the row names. */
export function namesIn({ values }: Row, { fields }: Reading): number {
  const names = values.filter((value) => !looksLikeValue(value) || fields.some(({ from }) => from === value));
  return fields.filter(({ from, name }) => names.some((value) => sameHeaderName(value, from ?? name))).length;
}

function filledWidth({ values }: Row): number {
  return values.findLastIndex((value) => value !== '') + 1;
}

/** Some columns may have no name, or the same one. */
function isShapedLikeHeader({ values }: Row): boolean {
  const texts = values.filter((value) => value !== '');
  const names = texts.filter((text) => /[\p{L}#%]/u.test(text) && !PLACEHOLDER.test(text));
  return !texts.some(looksLikeValue) && names.length * 2 > texts.length;
}

/** The columns that have a name in this row, and mostly numbers or times below it. */
function contrast({ values }: Row, below: Row[]): number {
  const filledBelow = (column: number): string[] => below.flatMap((row) => row.values[column] || []);
  return values.filter((name, column) => name !== '' && shareOf(filledBelow(column), looksLikeValue) >= 0.5).length;
}

function isConvincing(row: Row, following: Row[], reading: Reading): boolean {
  // Files that were joined have their header again.
  const below = following.filter(({ values }) => !isTypeRow(values) && values.join() !== row.values.join());
  if (below.length === 0 && following.length > 0 && !isTypeRow(following[0]!.values)) return false;
  if (!isShapedLikeHeader(row) || filledWidth(row) < median(below.map(filledWidth))) return false;
  if (reading.fields.length === 0) {
    const recurs = below.some(({ values }) => values.some((value, at) => value !== '' && value === row.values[at]));
    return !recurs || contrast(row, below) > 0;
  }
  return contrast(row, below) + namesIn(row, reading) >= Math.min(2, reading.fields.length + 1);
}

/** Only narrower lines, such as a title, may stand above it. */
export function headerByLook(rows: Row[], reading: Reading): Row | undefined {
  return rows
    .slice(0, HEADER_SEARCH_RECORDS)
    .find(
      (row, at) =>
        rows.slice(0, at).every((above) => filledWidth(above) < filledWidth(row)) &&
        isConvincing(row, rows.slice(at + 1), reading),
    );
}

function headerByNames(rows: Row[], reading: Reading): Row | undefined {
  const named = reading.fields.filter((field) => positionOf(field, reading) === undefined);
  if (named.length === 0) return undefined;
  const needed = named.filter(({ required }) => required !== false);
  const having = (fields: Field[], least: number): Row | undefined =>
    rows.slice(0, HEADER_SEARCH_RECORDS).find((row) => namesIn(row, { ...reading, fields }) >= Math.max(1, least));
  // One that lacks some is still the header, so that the refusal can say which.
  return having(needed, needed.length) ?? having(named, 1);
}

/** Data may be words such as "text" and "date" too, so something else must show that this row names types. */
export function givesTypes(row: Row, below: Row[]): boolean {
  const isPlain = row.values.some((value) => /\(|^[-=]{2}/.test(value));
  return (
    isTypeRow(row.values) && (isPlain || contrast(row, below) > 0 || (below.length === 0 && row.values.length > 2))
  );
}

/** A line that may be a record is not dropped in silence. */
export function isTitle({ values }: Row, header: Row): boolean {
  const filled = values.filter((value) => value !== '');
  if (/^#[ a-z]/i.test(filled[0] ?? '') || values.length < filledWidth(header)) return true;
  return filled.length * 2 <= filledWidth(header) && !looksLikeValue(filled[0] ?? '');
}

/** Some switches join the names with colons, whatever separates the values. */
export function withHeaderSeparator(rows: Row[], { format }: Reading): Row[] {
  const [first, second] = rows;
  if (first?.values.length !== 1 || !second || second.values.length < 2 || format.header === false) return rows;
  const values = valuesOf(first.record.bytes, { separator: ':', quoted: format.quoted ?? true });
  const header = { ...first, values, separator: ':' };
  // "Report: May" is a title, above a table of two columns.
  const isHeader =
    filledWidth(header) >= filledWidth(second) && isShapedLikeHeader(header) && !isShapedLikeHeader(second);
  return isHeader ? [header, ...rows.slice(1)] : rows;
}

export function findHeader(rows: Row[], reading: Reading): HeaderFinding | undefined {
  const [first, ...below] = rows;
  if (!first) return undefined;
  const { format, fields } = reading;
  const namesAll = fields.length > 0 && fields.every((field) => namesIn(first, { format, fields: [field] }) === 1);
  if (format.header === false) return namesAll ? { line: first.line, doubt: CONTRADICTED } : undefined;
  const header = headerByNames(rows, reading) ?? (format.header || namesAll ? first : headerByLook(rows, reading));
  if (header) return { line: header.line };
  const isSuspect = isShapedLikeHeader(first) && contrast(first, below) + namesIn(first, reading) > 0;
  return isSuspect ? { line: first.line, doubt: UNSURE_HEADER } : undefined;
}
