/** What is known of each topic. A value never changes: a commit replaces it, so a failed one leaves nothing to undo. */
import { randomUUID } from 'node:crypto';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Slice } from '../../../pipeline/slice.ts';
import { decodeBatches } from '../batches/decode.ts';
import { cutRuns, encodeBatch, sizeOf } from '../batches/encode.ts';
import { partitionsLowered } from '../errors.ts';
import type { Bounds, Position, TopicSettings, Write } from '../log.ts';
import { appendBatches, dropSegments, loadSegments, readBatches, type Segment, type StoredBatch } from './segments.ts';

export const FORMAT = 1;

export const SCHEMA = `
  CREATE TABLE topics (name VARCHAR, incarnation VARCHAR, partitions INTEGER, retention_millis DOUBLE);
  CREATE TABLE earliest (topic VARCHAR, part INTEGER, next BIGINT);
  CREATE TABLE segments (id BIGINT, topic VARCHAR);
  CREATE SEQUENCE segment_ids;
`;

/** Records outlive their retention by one segment's span at most. */
const SEGMENTS_PER_RETENTION = 8;

export interface StoredTopic {
  readonly name: string;
  readonly incarnation: string;
  readonly retention: TopicSettings['retention'];
  /** One for each partition. */
  readonly bounds: readonly Readonly<Bounds>[];
  readonly segments: readonly Segment[];
  /** What its last compaction left, since the file was opened. */
  readonly compactedBytes: number;
}

export function endIn(segments: readonly Segment[], partition: number): number | undefined {
  return segments.findLast(({ ends }) => ends.has(partition))?.ends.get(partition);
}

export async function loadTopics(connection: DuckDBConnection): Promise<StoredTopic[]> {
  const rows = (await connection.runAndReadAll('SELECT * FROM topics')).getRows();
  const topics: StoredTopic[] = [];
  for (const [name, incarnation, partitions, retention] of rows as [string, string, number, number | null][]) {
    const segments = await loadSegments(connection, name);
    const moved = await connection.runAndReadAll('SELECT part, next::DOUBLE FROM earliest WHERE topic = $1', [name]);
    const earliestOf = new Map(moved.getRows() as [number, number][]);
    const bounds = Array.from({ length: partitions }, (_, partition) => {
      const earliest = earliestOf.get(partition) ?? 0;
      return { partition, earliest, end: endIn(segments, partition) ?? earliest };
    });
    topics.push({ name, incarnation, retention: retention ?? 'compact', bounds, segments, compactedBytes: 0 });
  }
  return topics;
}

export async function saveTopic(
  connection: DuckDBConnection,
  name: string,
  { partitions, retention }: TopicSettings,
  former: StoredTopic | undefined,
): Promise<StoredTopic> {
  if (former && former.bounds.length > partitions) throw partitionsLowered(name, former.bounds.length, partitions);
  if (former?.bounds.length === partitions && former.retention === retention) return former;
  const incarnation = former?.incarnation ?? randomUUID();
  await connection.run('DELETE FROM topics WHERE name = $1', [name]);
  await connection.run('INSERT INTO topics VALUES ($1, $2, $3, $4::DOUBLE)', [
    name,
    incarnation,
    partitions,
    retention === 'compact' ? null : String(retention),
  ]);
  const bounds = Array.from(
    { length: partitions },
    (_, partition) => former?.bounds[partition] ?? { partition, earliest: 0, end: 0 },
  );
  return { segments: [], compactedBytes: 0, ...former, name, incarnation, retention, bounds };
}

export async function dropTopic(connection: DuckDBConnection, topic: StoredTopic): Promise<void> {
  await dropSegments(connection, topic.segments);
  await connection.run('DELETE FROM earliest WHERE topic = $1', [topic.name]);
  await connection.run('DELETE FROM topics WHERE name = $1', [topic.name]);
}

function* batchesOf(topic: StoredTopic, writes: readonly Write[], time: number): Generator<StoredBatch, void> {
  for (const { partition, records } of writes) {
    let next = topic.bounds[partition]!.end;
    for (const run of cutRuns(records)) {
      const bytes = encodeBatch(run, { time, baseOffset: next });
      next += run.length;
      yield { partition, next, time, size: sizeOf(run), bytes };
    }
  }
}

/** `writes` name each partition once at most. */
export async function appendRecords(
  connection: DuckDBConnection,
  topic: StoredTopic,
  writes: readonly Write[],
  time: number,
): Promise<StoredTopic> {
  const spanMillis = topic.retention === 'compact' ? Infinity : topic.retention / SEGMENTS_PER_RETENTION;
  const to = { topic: topic.name, segments: topic.segments, spanMillis };
  const segments = await appendBatches(connection, to, batchesOf(topic, writes, time));
  const bounds = topic.bounds.map((one) => ({ ...one }));
  for (const { partition, records } of writes) bounds[partition]!.end += records.length;
  return { ...topic, segments, bounds };
}

/** Reads from the one segment that holds the position, which must lie before its partition's end. */
export async function readSlice(
  connection: DuckDBConnection,
  topic: StoredTopic,
  { partition, offset }: Position,
  maxBytes: number,
): Promise<Slice> {
  const segment = topic.segments.find(({ ends }) => (ends.get(partition) ?? 0) > offset)!;
  const batches = await readBatches(connection, segment, { partition, offset, maxBytes });
  const { end } = topic.bounds[partition]!;
  const fetched = { topic: topic.name, partition, from: offset, end, batches, aborted: [] };
  return (await decodeBatches(fetched, maxBytes)).slice;
}
