/** The order of stored values, which is the order that DuckDB gives them. */
import type { FieldType } from '../crds/source-format.ts';
import { compareExact } from './exact-number.ts';

/** Moves surrogates above the rest of UTF-16, where the characters that they encode belong. */
function rank(unit: number): number {
  if (unit < 0xd800) return unit;
  return unit < 0xe000 ? unit + 0x2000 : unit - 0x800;
}

/** By code point, which is also the order of UTF-8 bytes. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  const length = Math.min(a.length, b.length);
  let at = 0;
  while (at < length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return at === length ? a.length - b.length : rank(a.charCodeAt(at)) - rank(b.charCodeAt(at));
}

function compareFloats(a: string, b: string): number {
  return Number(a) - Number(b) || 0;
}

export function comparatorOf(type: FieldType): (a: string, b: string) => number {
  if (type === 'float') return compareFloats;
  return type === 'integer' || type === 'decimal' || type === 'timestamp' ? compareExact : compareText;
}
