/**
 * Dead letters are output like rows, and lie in the table that their job feeds, with a value that any owner would write.
 *
 *   dead/LAYER/FEED/PARTITION/START    the dead letters of one segment
 *   dead/LAYER                         a row for each such segment, with its running count
 */
import type { Store, VersionedRow } from '../store/store.ts';

export interface DeadLetter {
  offset: number;
  /** Only on a row that a stateful step gave, and that then failed: its number among those of the offset, from 1. */
  ordinal?: number;
  /** Milliseconds since 1970. */
  arrived: number;
  /** Both are absent on a record that came without an envelope. */
  origin?: string;
  line?: number;
  reason: string;
  raw: Buffer;
  /** A rebuild rejected a record that a range which it had to keep may still count. */
  mayBeCounted?: boolean;
}

export interface DeadSegment {
  layer: string;
  feed: string;
  partition: number;
  start: number;
  count: number;
}

/** `segment.count` includes `letters`, and is higher with each version. */
export interface DeadBatch {
  segment: DeadSegment;
  letters: DeadLetter[];
}

export const LONGEST_REASON = 1000;
const OFFSET_DIGITS = 16;

function offsetKey(offset: number): string {
  return String(offset).padStart(OFFSET_DIGITS, '0');
}

export function lettersPartition({ layer, feed, partition, start }: DeadSegment): string {
  return `dead/${layer}/${feed}/${partition}/${start}`;
}

function letterRow({ offset, arrived, raw, reason, ...rest }: DeadLetter): VersionedRow {
  const value = JSON.stringify({ ...rest, reason: reason.slice(0, LONGEST_REASON), raw: raw.toString('base64') });
  const key = offsetKey(offset) + (rest.ordinal === undefined ? '' : `.${offsetKey(rest.ordinal)}`);
  return { key, time: arrived, origin: '', value, version: 1 };
}

export async function writeDeadLetters(store: Store, table: string, batches: DeadBatch[]): Promise<void> {
  if (batches.length === 0) return;
  const index = new Map<string, VersionedRow[]>(batches.map(({ segment }) => [`dead/${segment.layer}`, []]));
  for (const { segment } of batches) {
    const { layer, feed, partition, start, count } = segment;
    const row = { key: feed, time: start, origin: String(partition), value: JSON.stringify(segment), version: count };
    index.get(`dead/${layer}`)?.push(row);
  }
  await store.write(table, index);
  await store.write(
    table,
    new Map(batches.map(({ segment, letters }) => [lettersPartition(segment), letters.map(letterRow)])),
  );
}

export async function readDeadSegments(store: Store, table: string, layers: string[]): Promise<DeadSegment[]> {
  const segments: DeadSegment[] = [];
  for await (const page of store.read(
    table,
    layers.map((layer) => `dead/${layer}`),
  )) {
    for (const { value } of page) segments.push(JSON.parse(value) as DeadSegment);
  }
  return segments;
}

/** In the order of their offsets, from `from` on. */
export async function* readDeadLetters(
  store: Store,
  table: string,
  segment: DeadSegment,
  from = 0,
): AsyncGenerator<DeadLetter> {
  const keys = { from: offsetKey(from), to: ':' };
  for await (const page of store.read(table, [lettersPartition(segment)], { keys })) {
    for (const { key, time, value } of page) {
      const { raw, ...rest } = JSON.parse(value) as Omit<DeadLetter, 'offset' | 'arrived' | 'raw'> & { raw: string };
      yield { offset: parseInt(key, 10), arrived: time, ...rest, raw: Buffer.from(raw, 'base64') };
    }
  }
}

/** Deletes a layer's index, and all its dead letters but those in the partitions to keep. */
export async function deleteLayerLetters(
  store: Store,
  table: string,
  layer: string,
  keep: ReadonlySet<string>,
): Promise<void> {
  const partitions = (await readDeadSegments(store, table, [layer])).map(lettersPartition);
  if (partitions.length === 0) return;
  await store.deletePartitions(
    table,
    partitions.filter((partition) => !keep.has(partition)),
  );
  await store.deletePartitions(table, [`dead/${layer}`]);
}
