import type { FieldType } from '../../crds/source-format.ts';
import type { Column } from '../plan.ts';
import type { Stored } from '../values.ts';

export type ValueType = Omit<Column, 'name'>;

/** What is stored of a measure over some rows. Where no row had a value there is null instead. */
export type Partial = string | (string | number)[];

/** Where a record lies: its feed and partition as one text, and its offset. */
export type Locate = (position: number) => [string, number];

/** A measure is computed in SQL over a batch, and its partials are merged in JavaScript, in any order. */
export interface MeasureKind {
  /** The types of column that it takes. Left out, it takes all. */
  accepts?: readonly FieldType[];
  resultType(input: ValueType): ValueType;
  /** An aggregate over `value` whose JSON is the partial. It may use the row's `__time` and `__position`. */
  sql(value: string): string;
  /** Replaces a position within the batch by one that holds for good. */
  anchor?(partial: Partial, locate: Locate): Partial;
  merge(a: Partial, b: Partial, result: ValueType): Partial;
  finish(partial: Partial | null, result: ValueType): Stored;
}

export const NUMBER_TYPES: readonly FieldType[] = ['integer', 'decimal', 'float'];
