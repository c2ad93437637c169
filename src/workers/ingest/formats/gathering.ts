import { isDeepStrictEqual } from 'node:util';
import { weightOf, type Batch } from './reader.ts';

/** Joins batches of one member of an input, until each but its last has at least the given weight. */
export async function* gather(batches: AsyncIterable<Batch>, leastWeight: number): AsyncIterable<Batch> {
  let waiting: Batch[] = [];
  let weight = 0;
  const joined = (): Batch => {
    const { layout, member } = waiting[0]!;
    const records = waiting.flatMap((batch) => batch.records);
    [waiting, weight] = [[], 0];
    return { layout, member, records };
  };
  for await (const batch of batches) {
    if (batch.records.length === 0) continue;
    const [first = batch] = waiting;
    if (first.member !== batch.member || !isDeepStrictEqual(first.layout, batch.layout)) yield joined();
    waiting.push(batch);
    if ((weight += weightOf(batch.records)) >= leastWeight) yield joined();
  }
  if (waiting.length > 0) yield joined();
}
