/** Views on a local Spark, and the archive as Spark and pyarrow read it. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { sparkEnvironment } from '../e2e/services/spark.ts';
import { commandIn, scratch, start } from './support/command.ts';
import { openPipeline, resource } from './support/pipeline.ts';

beforeAll(async () => {
  for (const [name, value] of Object.entries(await sparkEnvironment())) vi.stubEnv(name, value);
  // These runs are too short for the second compiler to pay.
  vi.stubEnv('SPARK_SUBMIT_OPTS', '-XX:TieredStopAtLevel=1');
});

const fields = [
  { name: 'id', type: 'integer' },
  { name: 'time', type: 'timestamp' },
  { name: 'date', type: 'string' },
  { name: 'big', type: 'integer' },
  { name: 'price', type: 'decimal', scale: 4 },
  { name: 'flag', type: 'boolean' },
  { name: 'counters', type: 'json' },
];
const FLOAT = { name: 'level', type: 'float' };
const source = (name: string, given: object[]) =>
  resource('IngestSource', name, {
    http: {},
    format: { type: 'json' },
    fields: given,
    eventTime: 'time',
    partitions: 3,
  });

/** Few values repeat, so that the files use the encodings for columns that have no dictionary. */
function record(id: number) {
  const known = id % 11 !== 0;
  return {
    id,
    time: `${id % 50 === 0 ? '1750-01' : '2026-03'}-0${1 + (id % 3)}T10:00:00.${String(id + 1).padStart(6, '0')}Z`,
    date: known ? `Ærø 🙂 "${id}"` : null,
    big: known ? String((id % 2 ? 1n : -1n) * (2n ** 63n - 1n - BigInt(id))) : null,
    price: known ? `${id % 2 ? '-' : ''}${id}123456789012345678901234.${String(id).padStart(4, '0')}` : null,
    flag: known ? id % 2 === 0 : null,
    counters: known ? { up: String(id), down: null } : null,
    level: known ? id / 7 + 1e-9 : null,
  };
}
const records = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => record(from + at));

test('Spark gives the rows of the default engine, from archived, outdated and unarchived records, by two loaders', async () => {
  const columns = ['date', 'big', 'price', 'flag', 'level', 'up', 'place', 'pair'];
  const sql = (quoted: string, up: string, pair: string) =>
    `select id, e.time, e.date, big, price, flag, level, ${up} as up, ${pair} as pair,
       rank() over (partition by flag order by id) as place
     from events e join (select distinct id from ${quoted}) using (id)`;
  const table = (name: string) => resource('ServingTable', name, { key: ['id'], time: { column: 'time' }, columns });
  const others = [
    source('cell-sites', fields.slice(0, 2)),
    table('table'),
    table('plain'),
    resource('BatchView', 'plain', { table: 'plain', sql: sql('"cell-sites"', "counters ->> 'up'", '[id, 1]') }),
    resource('BatchView', 'spark', {
      table: 'table',
      engine: 'spark',
      sql: `${sql('`cell-sites`', "get_json_object(counters, '$.up')", 'array(id, 1)')};`,
      spark: { conf: { 'spark.sql.files.maxRecordsPerFile': '500' } },
    }),
  ];
  const pipeline = await openPipeline([source('events', [...fields, { ...FLOAT, from: 'id' }]), ...others]);
  await pipeline.send([...records(0, 1000), 'not a record']);
  await pipeline.archiveAll();
  await pipeline.apply([source('events', [...fields, FLOAT]), ...others]);
  await pipeline.send([...records(1000, 2000), 'nor this']);
  await pipeline.send(records(100, 2900), { source: 'cell-sites' });
  await pipeline.archiveAll();
  await pipeline.send(records(2000, 3000));

  await pipeline.runBatch({ table: 'plain' });
  const [{ lastRun }] = await Promise.all([0, 1].map((part) => pipeline.runBatch({ id: 'run', part })));
  expect(lastRun).toMatchObject({ rows: 2800 });
  const rows = await pipeline.query('');
  expect(rows).toHaveLength(2800);
  expect(rows).toEqual(await pipeline.query('', 'plain'));
  expect(readdirSync(join(pipeline.archive.directory, '_spark'))).toEqual([]);
  await expect(pipeline.query('asOf=2030-01-01T00:00:00Z')).rejects.toThrow('computed by Spark');
});

test.each([
  ['drop view events', /^Spark refused the view's SQL: \[PARSE_SYNTAX_ERROR\]/],
  ['select id, sum(big) over (order by big) as n from events', /^Spark failed: \[ARITHMETIC_OVERFLOW\]/],
])("%s fails in Spark's words, and leaves no files", async (sql, message) => {
  const pipeline = await openPipeline([
    source('events', fields),
    resource('ServingTable', 'table', { key: ['id'], columns: ['n'] }),
    resource('BatchView', 'view', { table: 'table', engine: 'spark', sql }),
  ]);
  await pipeline.send(records(0, 10));
  await expect(pipeline.runBatch()).rejects.toThrow(message);
  expect(readdirSync(join(pipeline.archive.directory, '_spark'))).toEqual([]);
});

test('headrace run uses a local Spark, or says how to get one', async () => {
  const view = { table: 'table', engine: 'spark', sql: 'select id, big from events where id < 0' };
  const resources = [
    source('events', fields),
    resource('ServingTable', 'table', { key: ['id'], measures: [{ name: 'most', function: 'max', column: 'big' }] }),
    resource('BatchView', 'view', view),
  ];
  const folder = scratch({ 'all.yaml': resources.map((one) => JSON.stringify(one)).join('\n---\n') });
  const headrace = commandIn(folder);
  await headrace.run('run all.yaml --data [state] --once');
  expect(await headrace.rows('query table --data [state]')).toEqual([]);

  const home = process.env.SPARK_HOME;
  vi.stubEnv('SPARK_HOME', folder);
  const { status, stdout, stderr } = await headrace.attempt('run all.yaml --data [state] --once');
  vi.stubEnv('SPARK_HOME', home);
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining('pip install pyspark')]);
});

test('Spark and pyarrow read every type of field back from the archive, and prune by date', async () => {
  const pipeline = await openPipeline([source('events', fields), source('floats', [...fields, FLOAT])]);
  const sent = records(0, 3000);
  for (const name of ['events', 'floats']) await pipeline.send([...sent, 'not a record'], { source: name });
  await pipeline.archiveAll();
  const script = join(import.meta.dirname, 'support/read_archive.py');
  const folders = ['events', 'floats'].map((name) => join(pipeline.archive.directory, name));
  const { status, stdout, stderr } = await start('python3', [script, '2026-03-02', ...folders], {
    env: { TZ: 'Asia/Tokyo' },
  }).ended;
  expect(status, stderr).toBe(0);

  const readings = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(readings.map(({ reader }) => reader)).toEqual(['pyarrow', 'spark', 'pyarrow', 'spark']);
  const decimal = (text: string | null) => text?.replace(/^0/, '') ?? null;
  for (const [at, { rows, filesOfDate }] of readings.entries()) {
    const level = (given: unknown) => (at < 2 ? undefined : given);
    expect(rows).toEqual(sent.map((one) => ({ ...one, price: decimal(one.price), level: level(one.level) })));
    expect(filesOfDate).toEqual([expect.stringContaining('/date=2026-03-02/')]);
  }
});
