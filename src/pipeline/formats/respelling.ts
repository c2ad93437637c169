/** Rewrites the few values that are not in the spelling that decoding reads. What it cannot read, decoding explains. */
import type { Field } from '../../crds/source-format.ts';
import type { Habits, Layout } from '../layout.ts';
import type { Decoding } from '../plan.ts';
import { ABSENT, type Cells, type Cutter } from './cutter.ts';
import { durationSeconds, plainNumber, yearFirst } from './spellings.ts';

const [MINUS, POINT, ZERO, NINE] = [0x2d, 0x2e, 0x30, 0x39];
const LONGEST_RESPELLED = 64;

interface Rule {
  field: number;
  /** Looks at the bytes alone, since nearly every value passes. */
  isPlain(bytes: Buffer, start: number, end: number): boolean;
  respell(text: string): string | undefined;
}

export function isNumeric({ type }: Field): boolean {
  return type === 'integer' || type === 'decimal' || type === 'float';
}

export function hasFreeSpelling({ type, format }: Field): boolean {
  return type === 'timestamp' && format === undefined;
}

function isDigit(byte: number | undefined): boolean {
  return byte! >= ZERO && byte! <= NINE;
}

/** Only lines of text have a locale. In JSON, "86,87" is more likely a list. */
function numberRule(field: number, isInteger: boolean, habits: Habits | undefined): Rule {
  const separator = habits ? habits.decimalSeparator : '.';
  const plainPoints = isInteger || separator === ',' ? 0 : 1;
  return {
    field,
    isPlain(bytes, start, end) {
      let points = 0;
      for (let at = start; at < end; at++) {
        const byte = bytes[at]!;
        if (!isDigit(byte) && byte !== MINUS && (byte !== POINT || ++points > plainPoints)) return false;
      }
      return true;
    },
    respell(text) {
      const number = durationSeconds(text) ?? (habits ? plainNumber(text, separator, isInteger) : text);
      // Decoding refuses 1.000 as an integer, since it may be a thousand.
      const isSure = separator !== undefined || number !== text;
      return isInteger && isSure ? number?.replace(/\.000$/, '') : number;
    },
  };
}

function dateRule(field: number, dayFirst: boolean | undefined): Rule {
  return {
    field,
    isPlain: (bytes, start) => isDigit(bytes[start + 1]) && isDigit(bytes[start + 2]),
    respell: (text) => yearFirst(text, dayFirst),
  };
}

function rulesOf({ fields, format }: Decoding, layout: Layout): Rule[] {
  const isText = layout.type === 'delimited' || layout.type === 'fixedWidth';
  const found = isText ? layout.habits : undefined;
  // A record that was written anew has had its numbers respelled, but for those that are in doubt.
  const decimalSeparator = isText ? (format.decimalSeparator ?? found?.decimalSeparator) : undefined;
  const habits = isText || (layout.type === 'namedFields' && format.type !== 'json') ? { decimalSeparator } : undefined;
  return fields.flatMap((field, at) => {
    if (isNumeric(field)) return [numberRule(at, field.type === 'integer', habits)];
    return hasFreeSpelling(field) ? [dateRule(at, found?.dayFirst)] : [];
  });
}

function dropNulls(bytes: Buffer, cells: Cells, nulls: Buffer[]): void {
  for (let field = 0; field < cells.starts.length; field++) {
    const [start, end] = [cells.starts[field]!, cells.ends[field]!];
    for (const value of nulls) {
      const isNull =
        start >= 0
          ? end - start === value.length && value.compare(bytes, start, end) === 0
          : cells.value(field, bytes)?.equals(value);
      if (isNull) cells.starts[field] = ABSENT;
    }
  }
}

export function respelling(cutter: Cutter, decoding: Decoding, layout: Layout): Cutter {
  const rules = rulesOf(decoding, layout);
  const nulls = decoding.format.nullValues?.map((text) => Buffer.from(text));
  if (rules.length === 0 && !nulls) return cutter;
  return {
    cut(bytes, start, end, cells) {
      const fault = cutter.cut(bytes, start, end, cells);
      if (fault !== undefined) return fault;
      if (nulls) dropNulls(bytes, cells, nulls);
      for (const rule of rules) {
        const at = cells.starts[rule.field]!;
        if (at === ABSENT || (at >= 0 && rule.isPlain(bytes, at, cells.ends[rule.field]!))) continue;
        const value = cells.value(rule.field, bytes)!;
        if (value.length > LONGEST_RESPELLED || (at < 0 && rule.isPlain(value, 0, value.length))) continue;
        const text = rule.respell(value.toString().trim());
        if (text !== undefined) cells.setUnescaped(rule.field, Buffer.from(text));
      }
      return undefined;
    },
  };
}
