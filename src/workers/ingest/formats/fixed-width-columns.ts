/** Finds the columns of fixed-width text, where there are no fields to say: they start where all lines leave a gap. */
import { sameHeaderName } from '../../../pipeline/formats/delimited.ts';
import type { FixedWidthLayout } from '../../../pipeline/layout.ts';
import { HEADER_SEARCH_RECORDS } from '../limits.ts';
import { looksLikeValue, median, shareOf } from './delimited-sample.ts';
import { isWordedAsTrailer, RULE } from './margins.ts';
import type { Reading } from './reader.ts';

export type Columns = NonNullable<FixedWidthLayout['columns']>;

const LONGEST_LINE = 4096;

export function valuesAt(line: string, columns: readonly { start: number }[]): string[] {
  const characters = [...line];
  return columns.map(({ start }, at) =>
    characters
      .slice(start, columns[at + 1]?.start)
      .join('')
      .trim(),
  );
}

/** Without a title, a rule or a trailer, which would bridge the gaps. */
export function tableLines(lines: string[]): string[] {
  const usual = median(lines.map(({ length }) => length));
  return lines.filter((line) => line.length * 2 > usual && !RULE.test(line) && !isWordedAsTrailer(line.trim()));
}

export function columnStarts(lines: string[]): number[] {
  const isUsed: boolean[] = [];
  for (const line of lines)
    [...line.slice(0, LONGEST_LINE)].forEach((character, at) => (isUsed[at] ||= character !== ' '));
  const starts = isUsed.flatMap((used, at) => (used && !isUsed[at - 1] ? [at] : []));
  return [0, ...starts.slice(1)];
}

function valueCount(line: string): number {
  return line.trim().split(/\s+/).filter(looksLikeValue).length;
}

function holdsNames(line: string, fields: Reading['fields']): boolean {
  return (
    shareOf(fields, ({ name, start = 0, length = 0 }) => sameHeaderName(line.slice(start, start + length), name)) > 0.5
  );
}

/** A line of words could be a record where all fields are strings. */
export function isSureHeader(lines: string[], at: number, { format, fields }: Reading): boolean {
  const takesWords = fields.length > 0 && fields.every(({ type }) => type === 'string');
  return !takesWords || format.header === true || holdsNames(lines[at] ?? '', fields) || RULE.test(lines[at + 1] ?? '');
}

/**
 * The index of the header among the lines, or -1. It holds the fields' names, or else it is the last line of words alone
 * at the top, and stands above a rule or above lines with several numbers each.
 */
export function headerAt(lines: string[], { format, fields }: Reading): number {
  if (format.header === false) return -1;
  const top = lines.slice(0, HEADER_SEARCH_RECORDS);
  const named = top.findIndex((line) => holdsNames(line, fields));
  if (named >= 0) return named;
  const table = tableLines(lines);
  const first = top.findIndex((line) => table.includes(line) && valueCount(line) > 1);
  const at = top.findLastIndex((line, index) => (index < first || RULE.test(top[index + 1] ?? '')) && !RULE.test(line));
  const isHeader = at >= 0 && valueCount(top[at]!) === 0 && (first < 0 || at < first) && top[at]!.trim().includes(' ');
  return isHeader ? at : format.header ? 0 : -1;
}

export function findColumns(lines: string[], header: string | undefined): Columns {
  const starts = columnStarts(header === undefined ? lines : [header, ...lines]).map((start) => ({ start }));
  // A gap within a heading, such as "Call time", may lie above nothing but blanks.
  const used = starts.filter((_, at) => at === 0 || lines.some((line) => valuesAt(line, starts)[at] !== ''));
  const names = valuesAt(header ?? '', used);
  return used.map(({ start }, at) => ({
    start,
    name: names[at] && names.indexOf(names[at]) === at ? names[at] : `column${at}`,
  }));
}
