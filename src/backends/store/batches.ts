/** Cuts the rows of a write into pieces that a backend takes in one request. */
import type { Row, VersionedRow } from './store.ts';

export interface Batch {
  partition: string;
  rows: VersionedRow[];
  /** The sum of `sizeOf` over the rows. */
  size: number;
}

export interface BatchLimits {
  rows: number;
  /** A row that is larger than this goes alone. */
  size: number;
}

const ROW_OVERHEAD = 32;

/** In UTF-16 units, which cost nothing to count. A row's bytes are at most three times as many. */
export function sizeOf(row: Row): number {
  return ROW_OVERHEAD + row.key.length + row.origin.length + row.value.length;
}

export function* batchesOf(partitions: Iterable<[string, VersionedRow[]]>, limits: BatchLimits): Generator<Batch> {
  for (const [partition, rows] of partitions) {
    let batch: Batch = { partition, rows: [], size: 0 };
    for (const row of rows) {
      const size = sizeOf(row);
      if (batch.rows.length >= limits.rows || (batch.rows.length > 0 && batch.size + size > limits.size)) {
        yield batch;
        batch = { partition, rows: [], size: 0 };
      }
      batch.rows.push(row);
      batch.size += size;
    }
    if (batch.rows.length > 0) yield batch;
  }
}
