import { addExact, divideExact } from '../exact-number.ts';
import { NUMBER_TYPES, type MeasureKind } from './measure.ts';
import { add } from './sum.ts';

type SumAndCount = [string, string];

/** The mean of decimals has this many more digits than they have. */
const EXTRA_SCALE = 4;

export const avg: MeasureKind = {
  accepts: NUMBER_TYPES,
  resultType: ({ type, scale = 0 }) => (type === 'decimal' ? { type, scale: scale + EXTRA_SCALE } : { type: 'float' }),
  sql: (value) => `case when count(${value}) > 0 then [sum(${value})::varchar, count(${value})::varchar] end`,
  merge(a, b, result) {
    const [left, right] = [a as SumAndCount, b as SumAndCount];
    return [add(left[0], right[0], result), addExact(left[1], right[1])];
  },
  finish(partial, { type, scale = 0 }) {
    if (partial === null) return null;
    const [total, count] = partial as SumAndCount;
    return type === 'decimal' ? divideExact(total, count, scale) : String(Number(total) / Number(count));
  },
};
