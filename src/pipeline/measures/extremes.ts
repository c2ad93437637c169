import { comparatorOf } from '../ordering.ts';
import type { Stored } from '../values.ts';
import { NUMBER_TYPES, type MeasureKind } from './measure.ts';

function extreme(aggregate: 'min' | 'max', sign: number): MeasureKind {
  return {
    accepts: [...NUMBER_TYPES, 'string', 'timestamp', 'boolean'],
    resultType: (input) => input,
    sql: (value) => `${aggregate}(${value})::varchar`,
    merge: (a, b, { type }) => (sign * comparatorOf(type)(a as string, b as string) >= 0 ? a : b),
    finish: (partial) => partial as Stored,
  };
}

export const min = extreme('min', -1);
export const max = extreme('max', 1);
