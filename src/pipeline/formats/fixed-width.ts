/** Columns at fixed places, counted in characters. Blanks and NULs around a value are dropped. */
import type { Decoding } from '../plan.ts';
import { ABSENT, isBlank, type Cells, type Cutter } from './cutter.ts';

function isPadding(byte: number | undefined): boolean {
  return isBlank(byte) || byte === 0;
}

/** Where each character starts, and where the last ends. Undefined for ASCII, in which each is a byte. */
function characterStarts(bytes: Buffer, start: number, end: number): number[] | undefined {
  let at = start;
  while (at < end && bytes[at]! < 0x80) at++;
  if (at === end) return undefined;
  const starts: number[] = [];
  for (at = start; at < end; at++) if ((bytes[at]! & 0xc0) !== 0x80) starts.push(at);
  return [...starts, end];
}

export function fixedWidthCutter({ fields, format }: Decoding): Cutter | string {
  const unplaced = fields.find(({ start, length }) => start === undefined || length === undefined);
  if (unplaced) return `the record has fixed widths, but the field ${unplaced.name} has no start and length.`;
  const least = format.minLength ?? 0;
  return {
    cut(bytes: Buffer, from: number, to: number, cells: Cells): string | undefined {
      const starts = characterStarts(bytes, from, to);
      const count = starts ? starts.length - 1 : to - from;
      if (count < least) return `the record has ${count} characters, but needs ${least}.`;
      for (let field = 0; field < fields.length; field++) {
        const first = Math.min(count, fields[field]!.start!);
        const last = Math.min(count, first + fields[field]!.length!);
        let start = starts ? starts[first]! : from + first;
        let end = starts ? starts[last]! : from + last;
        while (start < end && isPadding(bytes[start])) start++;
        while (start < end && isPadding(bytes[end - 1])) end--;
        cells.starts[field] = start < end ? start : ABSENT;
        cells.ends[field] = end;
      }
      return undefined;
    },
  };
}
