/** Makes batches of the records of a format that cannot go on after damage. */
import { hasCode, messageOf } from '../../../pipeline/errors.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { TOO_LONG } from './cutter.ts';
import { breakAt, weightOf, type Batch, type RawRecord } from './reader.ts';

export const BATCH_WEIGHT = 512 * 1024;

export function sizedRecord(bytes: Buffer, line: number, fault?: string): RawRecord {
  if (bytes.length <= MAX_RECORD_BYTES) return fault === undefined ? { bytes, line } : { bytes, line, fault };
  return { bytes: bytes.subarray(0, MAX_RECORD_BYTES), line, fault: TOO_LONG, limit: 'size' };
}

/** Records are numbered from 1, since binary data has no lines. `damaged-input` becomes the last record. */
export async function* numberedBatches(
  layout: Layout,
  runs: AsyncIterable<Iterable<{ bytes: Buffer; fault?: string }>>,
): AsyncIterable<Batch, void> {
  let records: RawRecord[] = [];
  let weight = 0;
  let count = 0;
  try {
    for await (const run of runs) {
      for (const { bytes, fault } of run) {
        const record = sizedRecord(bytes, ++count, fault);
        records.push(record);
        if ((weight += weightOf([record])) < BATCH_WEIGHT) continue;
        yield { layout, records };
        [records, weight] = [[], 0];
      }
    }
  } catch (error) {
    if (!hasCode(error, 'damaged-input')) throw error;
    records.push(breakAt(count + 1, messageOf(error)));
  }
  if (records.length > 0) yield { layout, records };
}
