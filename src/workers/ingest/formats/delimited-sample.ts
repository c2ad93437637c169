/** The first records of a delimited input, as one separator would cut them, and what their values look like. */
import type { Field } from '../../../crds/source-format.ts';
import { hasCode } from '../../../pipeline/errors.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import { SAMPLE_BYTES } from '../limits.ts';
import { DelimitedCutter, type Dialect } from './delimited-cutter.ts';
import type { RawRecord, Reading } from './reader.ts';

export interface Row {
  line: number;
  /** None where the quoting is broken. */
  values: string[];
  record: RawRecord;
  /** Of a header that has one of its own. */
  separator?: string;
}

const SAMPLE_ROWS = 32;
const STEP_BYTES = 2048;

export function valuesOf(bytes: Buffer, dialect: Dialect): string[] {
  try {
    return splitValues(bytes, { ...dialect, type: 'delimited', header: null });
  } catch (error) {
    if (hasCode(error, 'bad-record')) return [];
    throw error;
  }
}

export function sampleRecords(head: Buffer, dialect: Dialect, most: number): RawRecord[] {
  const cutter = new DelimitedCutter(dialect);
  const records: RawRecord[] = [];
  let start = 0;
  for (let end = STEP_BYTES; end < head.length && records.length < most; end *= 2) {
    const whole = head.lastIndexOf('\n', end) + 1;
    if (whole > start) start += cutter.cut(head.subarray(start, whole), false, records);
  }
  if (records.length < most) cutter.cut(head.subarray(start), true, records);
  if (head.length === SAMPLE_BYTES && records.length > 1 && records.at(-1)?.open) records.pop();
  return records.slice(0, most);
}

export function sampleRows(head: Buffer, dialect: Dialect): Row[] {
  return sampleRecords(head, dialect, SAMPLE_ROWS).map((record) => {
    let values: string[] | undefined;
    return {
      line: record.line,
      record,
      // Most are never looked at, and splitting them all would cost a small file more than reading it does.
      get values(): string[] {
        return (values ??= valuesOf(record.bytes, dialect));
      },
    };
  });
}

/** A number, a date, a time or a truth value: something that no column is named. */
export function looksLikeValue(text: string): boolean {
  return (/^[-+(.$€£]?\s*\d/.test(text) && !/\p{L}{4}|_/u.test(text)) || /^(true|false)$/i.test(text);
}

/** Where a field stands, if that does not hang on a header. */
export function positionOf(field: Field, { format, fields }: Reading): number | undefined {
  return field.index ?? (format.header === false ? fields.indexOf(field) : undefined);
}

export function shareOf<T>(items: readonly T[], holds: (item: T) => boolean): number {
  return items.length === 0 ? 0 : items.filter(holds).length / items.length;
}

export function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1] ?? 0;
}
