/** Writes one attempt's rows. Partials are merged in memory first, so that a view has about one row a key and bucket. */
import type { Head } from '../../backends/catalog/head.ts';
import { Shapes } from '../../backends/catalog/revisions.ts';
import { RowBatch, RowWriter, type Layer } from '../../backends/catalog/table-rows.ts';
import type { Row } from '../../backends/store/store.ts';
import { BYTES_OF_A_PARTIAL } from '../../pipeline/limits.ts';
import { mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import { retry } from '../retry.ts';
import { storedColumns } from '../query/query.ts';
import { RowDecoder } from '../query/row-decoder.ts';
import type { WorkerContext } from '../worker.ts';

const ROWS_IN_A_WRITE = 50_000;

export class LayerWriter {
  /** The rows written so far. */
  count = 0;
  private readonly layer: Layer;
  private readonly head: Head;
  private readonly partialBytes: number;
  private readonly shapes: Shapes;
  private readonly decoder: RowDecoder;
  private readonly measures: TypedMeasure[];
  private readonly write: (batch: RowBatch) => Promise<void>;
  /** By bucket, and then by key. */
  private readonly buckets = new Map<number, { arrived: number; keys: Map<string, Partials> }>();
  private bytes = 0;
  private flushes = 0;

  constructor({ store, logger }: WorkerContext, head: Head, layer: Layer, partialBytes: number, signal: AbortSignal) {
    const writer = new RowWriter(store, head.plan.name);
    this.layer = layer;
    this.head = head;
    this.partialBytes = partialBytes;
    this.shapes = new Shapes(store);
    this.decoder = new RowDecoder(this.shapes, head.plan.shape);
    this.measures = storedColumns(head).filter((column) => column.function) as TypedMeasure[];
    this.write = (batch) => retry(() => writer.write([batch]), logger, signal);
  }

  /** No record behind the rows arrived before `arrived`. */
  async add(given: Row[], arrived: number): Promise<void> {
    const { expiredBefore = -Infinity, plan } = this.head;
    const rows = given.filter(({ time }) => time >= expiredBefore);
    if (plan.shape.measures) {
      await this.decoder.each(rows, (row, partials) => this.merge(row, partials, arrived));
      if (this.bytes >= this.partialBytes) await this.flush();
      return;
    }
    const batch = new RowBatch(this.layer);
    for (const row of rows) batch.add({ ...row, version: 1 }, arrived);
    await this.write(batch);
    this.count += rows.length;
  }

  /** A key that comes again after this gets a further row, which queries merge like any other. */
  async flush(): Promise<void> {
    if (this.buckets.size === 0) return;
    const shape = await this.shapes.save({ shape: this.head.plan.shape });
    const origin = String(this.flushes++);
    let batch = new RowBatch(this.layer);
    for (const [time, { arrived, keys }] of this.buckets) {
      for (const [key, partials] of keys) {
        batch.add({ key, time, origin, value: JSON.stringify([shape, ...partials]), version: 1 }, arrived);
        if (++this.count % ROWS_IN_A_WRITE !== 0) continue;
        await this.write(batch);
        batch = new RowBatch(this.layer);
      }
    }
    await this.write(batch);
    this.buckets.clear();
    this.bytes = 0;
  }

  private merge({ key, time, value }: Row, partials: Partials, arrived: number): void {
    let bucket = this.buckets.get(time);
    if (!bucket) this.buckets.set(time, (bucket = { arrived, keys: new Map<string, Partials>() }));
    bucket.arrived = Math.min(bucket.arrived, arrived);
    const held = bucket.keys.get(key);
    if (held) return mergePartials(held, partials, this.measures);
    // The key is cut from a long text, which it would keep alive.
    bucket.keys.set(Buffer.from(key).toString(), partials);
    this.bytes += BYTES_OF_A_PARTIAL + key.length + 2 * value.length;
  }
}
