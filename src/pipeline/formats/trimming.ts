/** Drops the blanks around the values of fields with `trim`, before a key picks its partition. */
import type { Decoding } from '../plan.ts';
import { ABSENT, isBlank, UNESCAPED, type Cutter } from './cutter.ts';

export function trimming(cutter: Cutter, { fields }: Decoding): Cutter {
  const trimmed = fields.flatMap(({ trim }, at) => (trim ? [at] : []));
  if (trimmed.length === 0) return cutter;
  return {
    cut(bytes, start, end, cells) {
      const fault = cutter.cut(bytes, start, end, cells);
      for (const field of fault === undefined ? trimmed : []) {
        const value = cells.value(field, bytes);
        if (!value || !(isBlank(value[0]) || isBlank(value.at(-1)))) continue;
        const first = value.findIndex((byte) => !isBlank(byte));
        cells.starts[field] = first < 0 ? ABSENT : UNESCAPED;
        cells.unescaped[field] = value.subarray(first, value.findLastIndex((byte) => !isBlank(byte)) + 1);
      }
      return fault;
    },
  };
}
