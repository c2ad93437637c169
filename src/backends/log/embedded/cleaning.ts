/** Retention and compaction. */
import type { DuckDBConnection } from '@duckdb/node-api';
import { ENVELOPE, KEY, partOf, SPAN_WIDTH, VALUE, type LogRecord, type Slice } from '../../../pipeline/slice.ts';
import { cutRuns, encodeBatch, sizeOf } from '../batches/encode.ts';
import type { Bounds } from '../log.ts';
import { appendBatches, dropSegments, type Segment, type StoredBatch } from './segments.ts';
import { endIn, readSlice, type StoredTopic } from './topics.ts';

const LEAST_COMPACTED_BYTES = 4 * 1024 * 1024;
const READ_BYTES = 4 * 1024 * 1024;

interface PlacedRecord extends LogRecord {
  offset: number;
  time: number;
}

function bytesOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** A compacted topic is rewritten each time it doubles, so the work stays in proportion to what is appended. */
export function needsCleaning({ retention, segments, compactedBytes }: StoredTopic, now: number): boolean {
  if (retention === 'compact') return bytesOf(segments) > Math.max(LEAST_COMPACTED_BYTES, 2 * compactedBytes);
  return segments[0] !== undefined && segments[0].newest < now - retention;
}

export function clean(connection: DuckDBConnection, topic: StoredTopic, now: number): Promise<StoredTopic> {
  return topic.retention === 'compact' ? compact(connection, topic) : expire(connection, topic, now - topic.retention);
}

async function expire(connection: DuckDBConnection, topic: StoredTopic, before: number): Promise<StoredTopic> {
  const firstKept = topic.segments.findIndex(({ newest }) => newest >= before);
  const expired = firstKept < 0 ? topic.segments : topic.segments.slice(0, firstKept);
  const bounds = topic.bounds.map((one) => ({ ...one, earliest: endIn(expired, one.partition) ?? one.earliest }));
  await dropSegments(connection, expired);
  await connection.run('DELETE FROM earliest WHERE topic = $1', [topic.name]);
  for (const { partition, earliest } of bounds) {
    await connection.run('INSERT INTO earliest VALUES ($1, $2, $3)', [topic.name, partition, BigInt(earliest)]);
  }
  return { ...topic, bounds, segments: topic.segments.slice(expired.length) };
}

async function* slicesOf(connection: DuckDBConnection, topic: StoredTopic, bounds: Bounds): AsyncGenerator<Slice> {
  for (let offset = bounds.earliest; offset < bounds.end;) {
    const slice = await readSlice(connection, topic, { partition: bounds.partition, offset }, READ_BYTES);
    yield slice;
    offset = slice.next;
  }
}

async function lastOffsetsOfKeys(slices: AsyncIterable<Slice>): Promise<Set<number>> {
  const last = new Map<string, number>();
  let final: number[] = [];
  for await (const slice of slices) {
    for (let index = 0; index < slice.count; index++) {
      const key = partOf(slice, index, KEY).toString('latin1');
      if (slice.spans[index * SPAN_WIDTH + VALUE] === 0) last.delete(key);
      else last.set(key, slice.offsets[index]!);
    }
    if (slice.count > 0) final = [slice.offsets[slice.count - 1]!];
  }
  return new Set([...last.values(), ...final]);
}

function recordAt(slice: Slice, index: number): PlacedRecord {
  const has = (part: number): boolean => slice.spans[index * SPAN_WIDTH + part] !== 0;
  return {
    offset: slice.offsets[index]!,
    time: slice.times[index]!,
    value: partOf(slice, index, VALUE),
    ...(!has(VALUE) && { tombstone: true }),
    ...(has(KEY) && { key: partOf(slice, index, KEY) }),
    ...(has(ENVELOPE) && { envelope: partOf(slice, index, ENVELOPE) }),
  };
}

function* survivors(slice: Slice, kept: Set<number>): Generator<StoredBatch, void> {
  const records: PlacedRecord[] = [];
  for (let index = 0; index < slice.count; index++) {
    if (kept.has(slice.offsets[index]!)) records.push(recordAt(slice, index));
  }
  for (const run of cutRuns(records)) {
    const [first, last] = [run[0]!, run.at(-1)!];
    const bytes = encodeBatch(run, { time: first.time, baseOffset: first.offset, places: run });
    yield { partition: slice.partition, next: last.offset + 1, time: last.time, size: sizeOf(run), bytes };
  }
}

/** Holds one partition's keys in memory at a time. A partition's last record always stays, and with it its end. */
async function compact(connection: DuckDBConnection, topic: StoredTopic): Promise<StoredTopic> {
  let segments: Segment[] = [];
  for (const bounds of topic.bounds) {
    const kept = await lastOffsetsOfKeys(slicesOf(connection, topic, bounds));
    for await (const slice of slicesOf(connection, topic, bounds)) {
      const to = { topic: topic.name, segments, spanMillis: Infinity };
      segments = await appendBatches(connection, to, survivors(slice, kept));
    }
  }
  await dropSegments(connection, topic.segments);
  return { ...topic, segments, compactedBytes: bytesOf(segments) };
}
