import { addExact } from '../exact-number.ts';
import type { Stored } from '../values.ts';
import { NUMBER_TYPES, type MeasureKind, type ValueType } from './measure.ts';

export function add(a: string, b: string, { type }: ValueType): string {
  return type === 'float' ? String(Number(a) + Number(b)) : addExact(a, b);
}

export const sum: MeasureKind = {
  accepts: NUMBER_TYPES,
  resultType: (input) => input,
  sql: (value) => `sum(${value})::varchar`,
  merge: (a, b, result) => add(a as string, b as string, result),
  finish: (partial) => partial as Stored,
};
