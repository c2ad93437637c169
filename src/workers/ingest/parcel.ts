/** Records that go to the log together, from one request or from a run of messages. */
import { isDeepStrictEqual } from 'node:util';
import type { Layouts } from '../../backends/catalog/layouts.ts';
import type { Layout } from '../../pipeline/layout.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { originOf, weightOf, type Batch, type RawRecord } from './formats/reader.ts';
import { LogWrites } from './log-writes.ts';

export class Parcel {
  /** Neighbours of one layout and origin are joined, since each run costs more than a record does. */
  readonly runs: { layout: Layout; origin: string; records: RawRecord[] }[] = [];
  count = 0;
  weight = 0;
  skipped = 0;

  add(batch: Batch, input: string): void {
    const { layout, records, skipped = 0 } = batch;
    const [origin, last] = [originOf(input, batch), this.runs.at(-1)];
    this.count += records.length;
    this.weight += weightOf(records);
    this.skipped += skipped;
    if (records.length === 0) return;
    if (last?.origin !== origin || !isDeepStrictEqual(last.layout, layout))
      this.runs.push({ layout, origin, records: [...records] });
    else for (const record of records) last.records.push(record);
  }

  /** Saves the layouts, which must be in the store before the writes go to the log. */
  async seal(source: SourcePlan, partitions: number, layouts: Layouts): Promise<LogWrites> {
    const writes = new LogWrites(source, partitions);
    for (const { records, layout, origin } of this.runs) {
      await layouts.save(layout);
      writes.add(records, layout, origin);
    }
    return writes;
  }
}
