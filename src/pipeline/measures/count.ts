import { addExact } from '../exact-number.ts';
import type { MeasureKind } from './measure.ts';

export const count: MeasureKind = {
  resultType: () => ({ type: 'integer' }),
  sql: (value) => `count(${value})::varchar`,
  merge: (a, b) => addExact(a as string, b as string),
  finish: (partial) => (partial as string | null) ?? '0',
};
