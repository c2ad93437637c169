import type { MeasureFunction } from '../../crds/serving-table.ts';
import { avg } from './avg.ts';
import { count } from './count.ts';
import { max, min } from './extremes.ts';
import { last } from './last.ts';
import type { MeasureKind, Partial, ValueType } from './measure.ts';
import { sum } from './sum.ts';

export const MEASURES: Record<MeasureFunction, MeasureKind> = { count, sum, min, max, avg, last };

export type Partials = (Partial | null)[];

/** A measure as a table holds it: its function, and the type of its result. */
export type TypedMeasure = ValueType & { function: MeasureFunction };

export function mergePartials(into: Partials, more: Partials, measures: readonly TypedMeasure[]): void {
  for (let at = 0; at < measures.length; at++) {
    const measure = measures[at]!;
    const a = into[at] ?? null;
    const b = more[at] ?? null;
    into[at] = a === null || b === null ? (a ?? b) : MEASURES[measure.function].merge(a, b, measure);
  }
}
