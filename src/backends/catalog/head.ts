/** A table's head: the one document from which workers and queries learn all else about it. */
import type { TablePlan } from '../../pipeline/plan.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import type { Store } from '../store/store.ts';
import { readDocument } from './documents.ts';

/** A generation's number is never used again, and its way of spreading rows never changes. */
export interface Generation {
  number: number;
  rangeMillis: number;
  shards: number;
}

export interface Head {
  plan: TablePlan;
  /** Every column that a job has ever fed, so that no name is used again with another type. */
  columns: TableColumn[];
  /** The wanted revision of each job that feeds the table. */
  jobs: { name: string; source: string; revision: string }[];
  /** Those that may hold rows, oldest first. New segments open in the last. */
  generations: Generation[];
  /** Rows before this time, in microseconds, may have been deleted. It only rises. */
  expiredBefore?: number;
  /** The ranges that end by this time have been deleted. */
  sweptBefore?: number;
}

export function headName(table: string): string {
  return `head/${table}`;
}

export async function readHead(store: Store, table: string): Promise<Head | undefined> {
  return (await readDocument<Head>(store, headName(table)))?.document;
}

export function newestGeneration({ generations }: Head): Generation {
  return generations.at(-1)!;
}
