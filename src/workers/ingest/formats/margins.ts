/** The lines around a table that are no records: types or a rule under the header, a trailer, and what the source names. */
import { looksLikeValue, median, shareOf } from './delimited-sample.ts';
import type { Batch, RawRecord } from './reader.ts';

const TYPE_NAME = new RegExp(
  '^((tiny|small|medium|big|u)?int(eger|\\d+)?|n?(var)?char2?|character( varying)?|str(ing)?|n?text|uniqueidentifier|uuid|' +
    'guid|float\\d*|double( precision)?|real|decimal|numeric|number|money|long|bool(ean)?|bit|date|time|datetime\\d*|' +
    'timestamp(tz)?|object|json|blob|binary) ?([([][\\w, ]+[)\\]])?$',
  'i',
);
export const RULE = /^[-=+|_* ]*[-=]{2}[-=+|_* ]*$/;
const COUNTED = '(rows?|records?|lines?|calls?|cdrs?|entries)';
const TRAILER = new RegExp(
  `^([-=*]{3,}( .*|.*[-=*]{3})?|#[ a-z].*|\\(?\\d[\\d,.]* ${COUNTED}\\b.*|(end of|generated|exported|printed) .*|` +
    `((grand )?totals?( ${COUNTED})?|sum|summe|gesamt|trailer|trl|tlr|t|eof|end|footer|count|(number of )?${COUNTED}( ?count)?)` +
    '[ :=]*(\\d[\\d ,.:]*( \\w+)?)?)$',
  'i',
);
const UNSURE = 'This line may be a trailer or a record. If it is a trailer, name its start in format.skipPrefixes.';
const LONGEST_TRAILER_BYTES = 4096;
const MOST_TRAILER_LINES = 8;

function filled(values: string[]): string[] {
  return values.filter((value) => value !== '');
}

/** Exports of databases, and Cisco's call records, give each column's type under its name. */
export function isTypeRow(values: string[]): boolean {
  const texts = filled(values);
  return texts.length * 2 > values.length && texts.every((text) => TYPE_NAME.test(text) || RULE.test(text));
}

export function isWordedAsTrailer(text: string): boolean {
  return text.length < LONGEST_TRAILER_BYTES && TRAILER.test(text);
}

/** A trailer must both be worded as one and look unlike the rows, since a record that is taken for one would be lost. */
export function isTrailer(values: string[], sampled: () => string[][]): boolean | 'unsure' {
  const column = values.findIndex((value) => value !== '');
  if (!isWordedAsTrailer(values[column] ?? '')) return false;
  const rows = sampled();
  const others = rows.filter((row) => !isWordedAsTrailer(filled(row)[0] ?? ''));
  const recurs = rows
    .slice(0, rows.lastIndexOf(others.at(-1)!))
    .some((row) => row[column] === values[column] && filled(row).length > filled(values).length);
  if (others.length === 0 || recurs) return false;
  if (others.every((row) => row.length > values.length)) return true;
  const usual = median(others.map((row) => filled(row).length));
  const isOutOfPlace = shareOf(others, (row) => looksLikeValue(row[column] ?? '')) > 0.5;
  const hasOnlyFigures = filled(values).slice(1).every(looksLikeValue);
  if (filled(values).length >= usual) return isOutOfPlace && hasOnlyFigures && 'unsure';
  return isOutOfPlace || (hasOnlyFigures && usual > 2 && filled(values).length * 2 <= usual);
}

/** Lines that may be a trailer wait until it is known whether records follow them. */
export async function* withoutTrailer(
  batches: AsyncIterable<Batch, void>,
  mayBeTrailer: (record: Buffer) => boolean | 'unsure',
): AsyncIterable<Batch, void> {
  const isHeld = ({ bytes, fault }: RawRecord): boolean =>
    fault === undefined && bytes.length < LONGEST_TRAILER_BYTES && mayBeTrailer(bytes) !== false;
  let held: Batch | undefined;
  for await (const batch of batches) {
    const records = held ? [...held.records, ...batch.records] : batch.records;
    let end = records.length;
    while (end > Math.max(0, records.length - MOST_TRAILER_LINES) && isHeld(records[end - 1]!)) end--;
    held = end < records.length ? { layout: batch.layout, records: records.splice(end) } : undefined;
    yield { ...batch, records };
  }
  if (!held) return;
  const unsure = held.records.filter(({ bytes }) => mayBeTrailer(bytes) === 'unsure');
  const records = unsure.map((record) => ({ ...record, fault: UNSURE }));
  yield { ...held, records, skipped: held.records.length - unsure.length };
}

export function startsWithAny(prefixes: string[] | undefined): (record: Buffer) => boolean {
  const all = (prefixes ?? []).map((prefix) => Buffer.from(prefix));
  return (record) => all.some((prefix) => prefix.equals(record.subarray(0, prefix.length)));
}
