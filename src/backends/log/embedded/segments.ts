/**
 * A topic's record batches, a row each, in a series of small tables.
 *
 * DuckDB writes and scans a table in groups of many thousand rows, whatever their size, so one table of large blobs
 * would be rewritten and loaded whole. A full segment is never written again, and retention drops it as one.
 */
import type { DuckDBBlobValue, DuckDBConnection } from '@duckdb/node-api';

const SEGMENT_BYTES = 16 * 1024 * 1024;
/** What a row counts for at least, which bounds the rows that a read has to search. */
const LEAST_ROW_BYTES = 1024;

export interface Segment {
  readonly id: number;
  /** How full it is: its batches' sizes. */
  readonly bytes: number;
  readonly oldest: number;
  readonly newest: number;
  /** The position after each partition's last record here. */
  readonly ends: ReadonlyMap<number, number>;
}

export interface StoredBatch {
  partition: number;
  /** The position after its last record. */
  next: number;
  time: number;
  /** Before compression. */
  size: number;
  bytes: Buffer;
}

async function createSegment(connection: DuckDBConnection, topic: string, time: number): Promise<Segment> {
  const added = await connection.runAndReadAll(
    `INSERT INTO segments VALUES (nextval('segment_ids'), $1) RETURNING id`,
    [topic],
  );
  const id = Number(added.getRows()[0]![0]);
  await connection.run(
    `CREATE TABLE segment_${id} (part INTEGER, next BIGINT, time BIGINT, size INTEGER, batch BLOB USING COMPRESSION uncompressed)`,
  );
  return { id, bytes: 0, oldest: time, newest: time, ends: new Map() };
}

export async function loadSegments(connection: DuckDBConnection, topic: string): Promise<Segment[]> {
  const ids = await connection.runAndReadAll('SELECT id FROM segments WHERE topic = $1 ORDER BY id', [topic]);
  const segments: Segment[] = [];
  for (const id of ids.getRows().map(([value]) => Number(value))) {
    const summary = await connection.runAndReadAll(
      `SELECT part, max(next), sum(greatest(size, ${LEAST_ROW_BYTES})), min(time), max(time) FROM segment_${id} GROUP BY part`,
    );
    const rows = summary.getRows().map((row) => row.map(Number) as [number, number, number, number, number]);
    segments.push({
      id,
      ends: new Map(rows.map(([partition, next]) => [partition, next])),
      bytes: rows.reduce((sum, row) => sum + row[2], 0),
      oldest: Math.min(...rows.map((row) => row[3])),
      newest: Math.max(...rows.map((row) => row[4])),
    });
  }
  return segments;
}

export async function dropSegments(connection: DuckDBConnection, segments: readonly Segment[]): Promise<void> {
  for (const { id } of segments)
    await connection.run(`DROP TABLE segment_${id}; DELETE FROM segments WHERE id = ${id}`);
}

/** Moves batches into the segment until it is full. Returns it as it then is, and the first batch that is left. */
async function fill(
  connection: DuckDBConnection,
  segment: Segment,
  first: StoredBatch,
  rest: Iterator<StoredBatch, void>,
): Promise<[Segment, StoredBatch | void]> {
  const filled = { ...segment, ends: new Map(segment.ends) };
  const appender = await connection.createAppender(`segment_${segment.id}`);
  let batch: StoredBatch | void = first;
  try {
    for (; batch && filled.bytes < SEGMENT_BYTES; batch = rest.next().value) {
      appender.appendInteger(batch.partition);
      appender.appendBigInt(BigInt(batch.next));
      appender.appendBigInt(BigInt(batch.time));
      appender.appendInteger(batch.size);
      appender.appendBlob(batch.bytes);
      appender.endRow();
      filled.bytes += Math.max(batch.size, LEAST_ROW_BYTES);
      filled.newest = Math.max(filled.newest, batch.time);
      filled.ends.set(batch.partition, batch.next);
    }
    appender.flushSync();
  } finally {
    appender.closeSync();
  }
  return [filled, batch];
}

/** Adds batches after the last segment's, and returns the new series. A segment spans `spanMillis` at most. */
export async function appendBatches(
  connection: DuckDBConnection,
  to: { topic: string; segments: readonly Segment[]; spanMillis: number },
  batches: Iterator<StoredBatch, void>,
): Promise<Segment[]> {
  const segments = [...to.segments];
  for (let batch = batches.next().value; batch;) {
    const last = segments.at(-1);
    const hasRoom = last && last.bytes < SEGMENT_BYTES && batch.time - last.oldest < to.spanMillis;
    const segment = hasRoom ? segments.pop()! : await createSegment(connection, to.topic, batch.time);
    const [filled, left] = await fill(connection, segment, batch, batches);
    segments.push(filled);
    batch = left;
  }
  return segments;
}

/** A partition's batches in one segment, from the one that holds `offset` to the one that reaches `maxBytes`. */
export async function readBatches(
  connection: DuckDBConnection,
  segment: Segment,
  { partition, offset, maxBytes }: { partition: number; offset: number; maxBytes: number },
): Promise<Buffer> {
  const ahead = `FROM segment_${segment.id} WHERE part = $1 AND next > $2`;
  const place = [partition, BigInt(offset)];
  let last = BigInt(segment.ends.get(partition) ?? 0);
  if (segment.bytes > maxBytes) {
    const sizes = `SELECT next, sum(size) OVER (ORDER BY next) - size AS earlier ${ahead}`;
    const cut = await connection.runAndReadAll(`SELECT max(next) FROM (${sizes}) WHERE earlier <= $3`, [
      ...place,
      BigInt(Math.max(0, Math.floor(maxBytes))),
    ]);
    last = cut.getRows()[0]![0] as bigint;
  }
  const found = await connection.runAndReadAll(`SELECT next, batch ${ahead} AND next <= $3`, [...place, last]);
  const rows = found.getRows() as [bigint, DuckDBBlobValue][];
  return Buffer.concat(rows.sort(([a], [b]) => Number(a - b)).map(([, blob]) => blob.bytes));
}
