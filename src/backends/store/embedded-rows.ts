/**
 * How the embedded store keeps rows.
 *
 * An index would have to fit in memory, so there is none. A write only appends to `fresh`. When enough has gathered
 * there, it is merged into `settled`, which holds each row once. A read takes the newest version from the two.
 * Partitions are numbered as they appear, so that DuckDB's minimum and maximum for each block let it skip old ones.
 *
 * Rows and text cross in both directions as JSON, a column or a page at once: a call for each value is many times slower.
 */
import type { DuckDBConnection, DuckDBValue } from '@duckdb/node-api';
import { batchesOf, type Batch } from './batches.ts';
import { toPieces, type Line } from './embedded-pieces.ts';
import type { RowFilter, VersionedRow } from './store.ts';

const COLUMNS =
  'part BIGINT, key TEXT, time BIGINT, origin TEXT, piece INTEGER, version BIGINT, digest BIGINT, value TEXT';
/** Compressing what is about to be merged would be wasted work. */
const FRESH_COLUMNS = COLUMNS.replaceAll('TEXT', 'TEXT USING COMPRESSION uncompressed');
const IDENTITY = 'part, key, time, origin, piece';

// Naming the compression of values, the last column, spares DuckDB from trying every kind at each checkpoint.
export const ROWS_SCHEMA = `
  CREATE SEQUENCE partition_ids;
  CREATE TABLE partitions (id BIGINT, table_name VARCHAR, name VARCHAR);
  CREATE TABLE fresh (${FRESH_COLUMNS});
  CREATE TABLE settled (${COLUMNS} USING COMPRESSION zstd)`;

/** The amount of text in one statement, in or out. */
const CROSSING_SIZE = 4 * 1024 * 1024;
const PAGE_ROWS = 20_000;

const NAMES = `SELECT unnest(from_json($names, '["VARCHAR"]'))`;
const PARTITION_IDS = `SELECT id FROM partitions WHERE table_name = $table AND name IN (${NAMES})`;

const unnested = (type: string) => (name: string) => `unnest(from_json($${name}, '["${type}"]')) AS ${name}`;
const APPEND = `
  INSERT INTO fresh SELECT id, key, time, origin, piece, version, digest, value
  FROM (SELECT ${['name', 'key', 'origin', 'value'].map(unnested('VARCHAR')).join()},
               ${['time', 'piece', 'version', 'digest'].map(unnested('BIGINT')).join()})
  JOIN (FROM partitions WHERE table_name = $table) USING (name)`;

/** JSON that DuckDB accepts. Half a surrogate pair becomes U+FFFD, as it does on its way to Cassandra. */
export function toJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (!json.includes('\\ud')) return json;
  return json.replace(/\\(?:\\|ud[89a-f]..)/g, (escape) => (escape === '\\\\' ? escape : '\ufffd'));
}

/** Returns the bytes that it added to `fresh`, where each piece of a value repeats its key. */
export async function appendRows(connection: DuckDBConnection, table: string, batches: Batch[]): Promise<number> {
  await connection.run(
    `INSERT INTO partitions SELECT nextval('partition_ids'), $table, name
     FROM (${NAMES} EXCEPT SELECT name FROM partitions WHERE table_name = $table) AS added(name)`,
    { table, names: toJson(batches.map(({ partition }) => partition)) },
  );
  const pieces = batches.map(({ rows }) => toPieces(rows));
  const rows = pieces.flat();
  const columns = {
    name: toJson(batches.flatMap(({ partition }, index) => pieces[index]!.map(() => partition))),
    key: toJson(rows.map((row) => row.key)),
    time: toJson(rows.map((row) => row.time)),
    origin: toJson(rows.map((row) => row.origin)),
    piece: toJson(rows.map((row) => row.piece ?? 0)),
    version: toJson(rows.map((row) => row.version)),
    digest: toJson(rows.map((row) => row.digest ?? 0)),
    value: toJson(rows.map((row) => row.value)),
  };
  await connection.run(APPEND, { table, ...columns });
  return Object.values(columns).reduce((sum, json) => sum + Buffer.byteLength(json), 0);
}

/** Cuts a write into transactions that fit in memory. */
export function* crossingsOf(partitions: ReadonlyMap<string, VersionedRow[]>): Generator<Batch[]> {
  let batches: Batch[] = [];
  let size = 0;
  for (const batch of batchesOf(partitions, { rows: Infinity, size: CROSSING_SIZE / 4 })) {
    batches.push(batch);
    size += batch.size;
    if (size < CROSSING_SIZE) continue;
    yield batches;
    [batches, size] = [[], 0];
  }
  if (batches.length > 0) yield batches;
}

/** Between equal versions the content decides, and not the order of arrival, as in Cassandra. */
function newestFresh(condition: string): string {
  return `SELECT ${IDENTITY}, unnest(max({version: version, digest: digest, value: value}))
          FROM fresh WHERE ${condition} GROUP BY ${IDENTITY}`;
}

/** Updates in place and makes `fresh` anew, because DuckDB is slow to reuse the space of deleted rows. */
export async function settleRows(connection: DuckDBConnection): Promise<void> {
  await connection.run(`
    MERGE INTO settled USING (${newestFresh('true')}) AS newest USING (${IDENTITY})
    WHEN MATCHED AND (newest.version, newest.digest, newest.value) > (settled.version, settled.digest, settled.value)
      THEN UPDATE SET version = newest.version, digest = newest.digest, value = newest.value
    WHEN NOT MATCHED THEN INSERT BY NAME;
    CREATE OR REPLACE TABLE fresh (${FRESH_COLUMNS})`);
}

export async function deleteRows(connection: DuckDBConnection, table: string, partitions: string[]): Promise<void> {
  const values = { table, names: toJson(partitions) };
  await connection.run(`DELETE FROM fresh WHERE part IN (${PARTITION_IDS})`, values);
  await connection.run(`DELETE FROM settled WHERE part IN (${PARTITION_IDS})`, values);
  await connection.run(`DELETE FROM partitions WHERE id IN (${PARTITION_IDS})`, values);
}

export interface Selection {
  table: string;
  partitions: string[];
  filter: RowFilter;
  /** Narrows it to a run of rows. Each is the JSON of a row's `PLACE`, and `before` is exclusive. */
  start?: string;
  before?: string;
}

const PLACE = 'part, key, time, origin';

function whereOf({ table, partitions, filter: { keys, times }, start, before }: Selection): {
  condition: string;
  values: Record<string, DuckDBValue>;
} {
  const conditions = [`part IN (${PARTITION_IDS})`];
  const values: Record<string, DuckDBValue> = { table, names: toJson(partitions) };
  if (keys) {
    conditions.push(`key >= ($keys::JSON ->> 0) AND key < ($keys::JSON ->> 1)`);
    values.keys = toJson([keys.from, keys.to]);
  }
  if (times) {
    conditions.push('time >= $from AND time < $to');
    values.from = BigInt(Math.max(times.from, -(2 ** 53)));
    values.to = BigInt(Math.min(times.to, 2 ** 53));
  }
  for (const [name, operator, place] of [
    ['start', '>=', start],
    ['before', '<', before],
  ] as const) {
    if (place === undefined) continue;
    const at = (index: number): string => `($${name}::JSON ->> ${index})`;
    // Without coalesce, DuckDB joins the two bounds into a BETWEEN, which it cannot run on tuples.
    conditions.push(`coalesce((${PLACE}) ${operator} (${at(0)}::BIGINT, ${at(1)}, ${at(2)}::BIGINT, ${at(3)}), false)`);
    values[name] = place;
  }
  return { condition: conditions.join(' AND '), values };
}

/** Two selections of about the same size that follow each other, and together are the one given. */
export async function halve(connection: DuckDBConnection, selection: Selection): Promise<[Selection, Selection]> {
  const { condition, values } = whereOf(selection);
  const places = ['settled', 'fresh'].map((table) => `SELECT ${PLACE} FROM ${table} WHERE ${condition}`);
  const sample = await connection.runAndReadAll(
    `SELECT json_array(${PLACE})::VARCHAR FROM (FROM (${places.join(' UNION ALL ')}) USING SAMPLE 101 ROWS) ORDER BY ${PLACE}`,
    values,
  );
  const middle = sample.getRows()[sample.currentRowCount >> 1]?.[0] as string;
  return [
    { ...selection, before: middle },
    { ...selection, start: middle },
  ];
}

/** Copies the selected rows, in order, to a temporary table, which spills to disk. Returns how many lines it has. */
export async function snapshotRows(
  connection: DuckDBConnection,
  snapshot: string,
  selection: Selection,
): Promise<number> {
  const { condition, values } = whereOf(selection);
  const created = await connection.runAndReadAll(
    `CREATE TEMPORARY TABLE ${snapshot} AS
     SELECT json_array(part, key, time, origin, version, digest, piece, value)::VARCHAR AS line
     FROM (FROM settled WHERE ${condition} UNION ALL ${newestFresh(condition)})
     ORDER BY part, key, time, origin, version DESC, digest DESC, piece`,
    values,
  );
  return Number(created.getRows()[0]?.[0]);
}

/** At least one line of a snapshot, from the zero-based `start`. */
export async function readLines(connection: DuckDBConnection, snapshot: string, start: number): Promise<Line[]> {
  const page = await connection.runAndReadAll(
    `SELECT string_agg(line, ',' ORDER BY rowid) FROM ${snapshot} WHERE rowid >= ${start} AND rowid < ${start + PAGE_ROWS}
     AND rowid <= (
       SELECT max(n) FROM (
         SELECT n, sum(size) OVER (ORDER BY n) - size AS before
         FROM (SELECT rowid AS n, strlen(line) AS size FROM ${snapshot} WHERE rowid >= ${start} AND rowid < ${start + PAGE_ROWS})
       ) WHERE before < ${CROSSING_SIZE})`,
  );
  return JSON.parse(`[${page.getRows()[0]?.[0] as string}]`) as Line[];
}
