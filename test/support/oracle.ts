/** Random records, and the answers of plain SQL over them. */
import { DuckDBInstance } from '@duckdb/node-api';
import { seeded } from './random.ts';

export const HOUR = 3_600_000;
export const fields = [
  { name: 'k', type: 'string' },
  { name: 'j', type: 'integer' },
  { name: 't', type: 'timestamp' },
  { name: 'n', type: 'integer' },
  { name: 'd', type: 'decimal', scale: 2 },
];
export const measures = [
  { name: 'c', function: 'count' },
  { name: 'cn', function: 'count', column: 'n' },
  { name: 's', function: 'sum', column: 'n' },
  { name: 'sd', function: 'sum', column: 'd' },
  { name: 'lo', function: 'min', column: 'd' },
  { name: 'hi', function: 'max', column: 'k' },
  { name: 'mean', function: 'avg', column: 'n' },
  { name: 'latest', function: 'last', column: 'n' },
];
export const MEASURES_SQL = `count(*) c, count(n) cn, sum(n) s, sum(d)::varchar sd, min(d)::varchar lo, max(k) hi, avg(n) mean,
  arg_max(n, t) latest`;
export const TIME_SQL = (value) => `strftime(${value}, '%Y-%m-%dT%H:%M:%SZ') t`;
export const bucket = (hours) => TIME_SQL(`time_bucket(interval ${hours} hour, t, timestamp '1970-01-01')`);

/** Times lie on both sides of 1970, and no two are equal. */
export function generate(seed) {
  const random = seeded(seed);
  const keys = ['a', 'a"b', 'ab', '', '\uffff', '😀', '007', null];
  return Array.from({ length: 900 }, (_, at) => ({
    k: keys[random(keys.length)],
    j: random(4) * 5 - 5,
    t: new Date((random(200) - 100) * HOUR + at * 1000).toISOString(),
    n: random(5) === 0 ? null : random(2000) - 1000,
    d: ((random(20_000) - 10_000) / 100).toFixed(2),
  }));
}

/** The answer of one plain SQL query over the records. */
export async function oracle(records, sql) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  const type = '[{"k": "varchar", "j": "bigint", "t": "timestamp", "n": "bigint", "d": "decimal(38,2)"}]';
  await connection.run(`create table r as select unnest(from_json($1, '${type}'), recursive := true)`, [
    JSON.stringify(records),
  ]);
  const rows = (await connection.runAndReadAll(`select to_json(q)::varchar from (${sql}) q`)).getRows();
  instance.closeSync();
  return rows.map(([json]) => JSON.parse(json));
}
