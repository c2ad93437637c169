/**
 * Where a table's rows lie in the store. All times are microseconds.
 *
 *   LAYER/GENERATION/RANGE/SHARD    rows; RANGE counts ranges from 1970
 *   index/LAYER/GENERATION/BLOCK    a row for each such partition in a block of 256 ranges
 *   index/LAYER/GENERATION          a row for each block
 *
 * An index row is written before what it lists, and deleted after it. Blocks let the index expire with the rows.
 */
import { shardOf } from '../../pipeline/row-key.ts';
import type { Store, VersionedRow } from '../store/store.ts';
import type { Generation } from './head.ts';

const RANGES_IN_A_BLOCK = 256;
const MOST_KNOWN_PARTITIONS = 100_000;

export interface TimeSpan {
  from: number;
  to: number;
}

export const ALL_TIME: TimeSpan = { from: -Number.MAX_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER };

/** One partition of the store, and the times that its rows may have. */
export interface StoredRange extends TimeSpan {
  partition: string;
}

function prefixOf({ number }: Generation): string {
  return `speed/${number}`;
}

function widthOf({ rangeMillis }: Generation): number {
  return rangeMillis * 1000;
}

function addTo<T>(lists: Map<string, T[]>, name: string, item: T): void {
  const list = lists.get(name);
  if (list) list.push(item);
  else lists.set(name, [item]);
}

/** Gathers rows of one generation into their partitions. */
export class RowBatch {
  readonly generation: Generation;
  /** By range and then by shard, so that no name is built for each row. */
  readonly ranges = new Map<number, (VersionedRow[] | undefined)[]>();

  constructor(generation: Generation) {
    this.generation = generation;
  }

  add(row: VersionedRow): void {
    const range = Math.floor(row.time / widthOf(this.generation));
    let shards = this.ranges.get(range);
    if (!shards) this.ranges.set(range, (shards = []));
    (shards[shardOf(row.key, this.generation.shards)] ??= []).push(row);
  }
}

export class RowWriter {
  private readonly store: Store;
  private readonly table: string;
  private readonly indexed = new Set<string>();

  constructor(store: Store, table: string) {
    this.store = store;
    this.table = table;
  }

  async write(batches: Iterable<RowBatch>): Promise<void> {
    if (this.indexed.size > MOST_KNOWN_PARTITIONS) this.indexed.clear();
    const partitions = new Map<string, VersionedRow[]>();
    const index = new Map<string, VersionedRow[]>();
    for (const { generation, ranges } of batches) {
      const prefix = prefixOf(generation);
      for (const [range, shards] of ranges) {
        const block = Math.floor(range / RANGES_IN_A_BLOCK);
        shards.forEach((rows, shard) => {
          const name = `${prefix}/${range}/${shard}`;
          partitions.set(name, rows!);
          if (this.indexed.has(name)) return;
          if (!index.has(`index/${prefix}/${block}`)) addTo(index, `index/${prefix}`, indexRow('block', block));
          addTo(index, `index/${prefix}/${block}`, indexRow(String(shard), range));
        });
      }
    }
    if (index.size > 0) await this.store.write(this.table, index);
    for (const name of partitions.keys()) this.indexed.add(name);
    if (partitions.size > 0) await this.store.write(this.table, partitions);
  }
}

function indexRow(key: string, time: number): VersionedRow {
  return { key, time, origin: '', value: '', version: 1 };
}

function exactly(key: string): { from: string; to: string } {
  return { from: key, to: `${key}\0` };
}

/** The numbers of the stretches of `width` that overlap the span. */
function covering({ from, to }: TimeSpan, width: number): TimeSpan {
  return { from: Math.floor(from / width), to: Math.ceil(to / width) };
}

async function blocksOf(store: Store, table: string, generation: Generation, span: TimeSpan): Promise<number[]> {
  const times = covering(covering(span, widthOf(generation)), RANGES_IN_A_BLOCK);
  const blocks: number[] = [];
  for await (const page of store.read(table, [`index/${prefixOf(generation)}`], { keys: exactly('block'), times })) {
    for (const { time } of page) blocks.push(time);
  }
  return blocks;
}

/** The partitions that may hold rows in the span. With a key, only those of its shard. */
export async function findRanges(
  store: Store,
  table: string,
  generation: Generation,
  { span, key }: { span: TimeSpan; key?: string },
): Promise<StoredRange[]> {
  const [prefix, width] = [prefixOf(generation), widthOf(generation)];
  const blocks = (await blocksOf(store, table, generation, span)).map((block) => `index/${prefix}/${block}`);
  const keys = key === undefined ? undefined : exactly(String(shardOf(key, generation.shards)));
  const ranges: StoredRange[] = [];
  for await (const page of store.read(table, blocks, { keys, times: covering(span, width) })) {
    for (const { key: shard, time: range } of page) {
      ranges.push({ partition: `${prefix}/${range}/${shard}`, from: range * width, to: (range + 1) * width });
    }
  }
  return ranges;
}

/** Deletes the ranges and the index blocks that end within the span, at its end included. */
export async function deleteRanges(store: Store, table: string, generation: Generation, span: TimeSpan): Promise<void> {
  const ranges = await findRanges(store, table, generation, { span });
  const ended = ranges.filter(({ to }) => to <= span.to).map(({ partition }) => partition);
  await store.deletePartitions(table, ended);
  const blocks = (await blocksOf(store, table, generation, span))
    .filter((block) => (block + 1) * RANGES_IN_A_BLOCK * widthOf(generation) <= span.to)
    .map((block) => `index/${prefixOf(generation)}/${block}`);
  await store.deletePartitions(table, blocks);
}
