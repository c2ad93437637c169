import { weightOf, type Batch } from './reader.ts';

/** Joins batches until each but the last has at least the given weight. */
export async function* gather(batches: AsyncIterable<Batch>, leastWeight: number): AsyncIterable<Batch> {
  let waiting: Batch[] = [];
  let weight = 0;
  const joined = (): Batch => ({ layout: waiting[0]!.layout, records: waiting.flatMap(({ records }) => records) });
  for await (const batch of batches) {
    if (batch.records.length > 0) waiting.push(batch);
    if ((weight += weightOf(batch.records)) < leastWeight) continue;
    yield joined();
    waiting = [];
    weight = 0;
  }
  if (waiting.length > 0) yield joined();
}
