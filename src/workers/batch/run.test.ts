import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test, vi } from 'vitest';
import { scratch } from '../../../test/support/command.ts';
import { openPipeline, overriding, PATIENTLY, resource, simple } from '../../../test/support/pipeline.ts';
import { openArchive } from '../../backends/archive/open.ts';
import { requireHead } from '../../backends/catalog/head.ts';
import { dueRun, rollBack } from '../../backends/catalog/runs.ts';
import { unavailable } from '../../pipeline/errors.ts';
import { foldIfDue } from './folding.ts';

const fields = [
  { name: 'k', type: 'string' },
  { name: 'n', type: 'integer' },
  { name: 't', type: 'timestamp' },
];
const table = {
  key: ['k'],
  time: { column: 't', interval: '1d' },
  measures: [
    { name: 'rows', function: 'count' },
    { name: 'sum', function: 'sum', column: 'n' },
  ],
  storage: { range: '1d', shards: 1 },
};
const TIMES_TEN = 'select * replace (n * 10 as n) from input';
const on = (day, count = 1, n = 1) => Array(count).fill({ k: 'a', n, t: `2020-01-0${day}` });
const viewed = (parts = {}, view = {}) => [
  ...simple({ fields, table, source: { eventTime: 't' }, ...parts }),
  resource('BatchView', 'view', { table: 'table', ...view }),
];
const sums = async (pipeline, parameters, name) => (await pipeline.query(parameters, name)).map(({ sum }) => sum);
const due = async ({ store }, name = 'table') => dueRun(store, await requireHead(store, name));

/** Follows what is written and deleted, so that a test can tell what the store holds. */
function watchPartitions({ store }) {
  const held = new Set();
  const { write, deletePartitions } = store;
  store.write = (name, partitions) => (
    [...partitions.keys()].forEach((partition) => held.add(partition)),
    write.call(store, name, partitions)
  );
  store.deletePartitions = (name, partitions) => (
    partitions.forEach((partition) => held.delete(partition)),
    deletePartitions.call(store, name, partitions)
  );
  return held;
}

/** A context whose run stops at its first write of a row, until it is let go. */
function freezing({ store }) {
  const gate = {};
  gate.promise = new Promise((resolve) => (gate.thaw = resolve));
  const write = async (name, partitions) => {
    if ([...partitions.keys()][0].startsWith('batch/')) await ((gate.isFrozen = true), gate.promise);
    return store.write(name, partitions);
  };
  return Object.assign(gate, {
    context: { store: overriding(store, { write }) },
    frozen: () => vi.waitUntil(() => gate.isFrozen, PATIENTLY),
  });
}

/** A log whose records so far are gone, as after its retention. */
async function forgetting({ log }) {
  const ends = await log.bounds('records.events');
  const { bounds } = log;
  log.bounds = async (topic) =>
    (await bounds.call(log, topic)).map((bound) =>
      topic === 'records.events' ? { ...bound, earliest: ends[bound.partition].end } : bound,
    );
}

test('changed steps reach history while the old view serves, and a rollback brings it back', async () => {
  const pipeline = await openPipeline(viewed({}, { recompute: 'none' }));
  await pipeline.process(on(1, 5));
  await expect(rollBack(pipeline.store, 'table')).rejects.toMatchObject({ code: 'no-standby' });
  await pipeline.archiveAll();
  await pipeline.runBatch();
  expect(await due(pipeline)).toBeUndefined();

  await pipeline.apply(viewed({ sql: TIMES_TEN }, { recompute: 'none' }));
  await pipeline.process(on(1));
  expect([await sums(pipeline), await due(pipeline)]).toEqual([[15], '0-1']);
  expect((await pipeline.runBatch({ reason: 'requested' })).lastRun).toMatchObject({
    records: 6,
    rows: 1,
    keptRanges: 0,
  });
  expect([await sums(pipeline), await due(pipeline)]).toEqual([[60], undefined]);

  for (let twice = 0; twice < 2; twice++) await rollBack(pipeline.store, 'table', 'the same value');
  await pipeline.process(on(1));
  expect([await sums(pipeline), await due(pipeline)]).toEqual([[25], undefined]);
  await pipeline.runBatch();
  expect(await sums(pipeline)).toEqual([70]);
});

test('a segment that stays open under the old logic is left to the stream, and another rebuild follows', async () => {
  const pipeline = await openPipeline(viewed());
  await pipeline.send(on(1, 4));
  let isDead = false;
  const compareAndSet = (...values) =>
    isDead ? Promise.reject(unavailable('The store', 'cut off')) : pipeline.store.compareAndSet(...values);
  const stop = pipeline.start({ store: overriding(pipeline.store, { compareAndSet }) });
  await pipeline.drained();
  isDead = true;
  await stop();

  await pipeline.apply(viewed({ sql: TIMES_TEN }));
  for (let runs = 0; runs < 3; runs++) await pipeline.runBatch();
  expect([await sums(pipeline), await due(pipeline)]).toEqual([[4], undefined]);
  pipeline.start();
  await vi.waitUntil(() => due(pipeline), PATIENTLY);
  await pipeline.runBatch({ reason: 'requested' });
  expect([await sums(pipeline), await due(pipeline)]).toEqual([[40], undefined]);
});

test.each(['all', 'none'])('the store does not grow with the number of runs (recompute: %s)', async (recompute) => {
  const pipeline = await openPipeline(viewed({}, { recompute }));
  const held = watchPartitions(pipeline);
  await pipeline.process([...on(1), ...on(2), 'broken']);
  const sizes = [];
  for (let run = 0; run < 6; run++) {
    await pipeline.process(on(3));
    await pipeline.runBatch();
    sizes.push(held.size);
  }
  expect(new Set(sizes.slice(2)).size).toBe(1);
  expect([await sums(pipeline), (await pipeline.deadLetters()).length]).toEqual([[1, 1, 6], 1]);
  expect(await requireHead(pipeline.store, 'table')).toMatchObject({ retired: [], layers: [], generations: [{}, {}] });
});

test('a fold reads no history and writes only the ranges that changed, also without a view', async () => {
  const pipeline = await openPipeline(simple({ fields, table }));
  const fold = async (minutes) => {
    await foldIfDue(
      pipeline,
      'table',
      { since: Date.now(), now: Date.now() + minutes * 60_000 },
      new AbortController().signal,
    );
    return (await requireHead(pipeline.store, 'table')).lastRun;
  };
  await pipeline.process([...on(1, 9), ...on(2, 9)], { tuning: { segmentOffsets: 2 } });
  expect(await fold(1)).toBeUndefined();
  expect(await fold(60)).toMatchObject({ records: 0, rows: 2 });
  await pipeline.process(on(2));
  const last = await fold(60);
  expect([last.rows, await fold(60), await sums(pipeline)]).toEqual([1, last, [9, 10]]);
});

test('a frozen run is overtaken, and changes nothing when it wakes', async () => {
  const pipeline = await openPipeline(viewed());
  const held = watchPartitions(pipeline);
  await pipeline.process(on(1, 3));
  const gate = freezing(pipeline);
  const frozen = pipeline.runBatch({ context: gate.context, tuning: { leaseMillis: 1e9 } });
  await gate.frozen();
  await pipeline.process(on(1, 2));
  const { active } = await pipeline.runBatch({ tuning: { leaseMillis: 500 } });
  gate.thaw();
  await expect(frozen).rejects.toMatchObject({ code: 'overtaken' });
  expect([await sums(pipeline), (await requireHead(pipeline.store, 'table')).active]).toEqual([[5], active]);
  expect([...held].filter((partition) => partition.includes(`batch/${active - 1}-`))).toEqual([]);
});

test.each([
  ['a rollback', (pipeline) => rollBack(pipeline.store, 'table'), 'A rollback overtook'],
  ['changed logic', (pipeline) => pipeline.apply(viewed({ sql: TIMES_TEN })), 'The logic changed'],
])('%s fails the run in progress', async (_, change, message) => {
  const pipeline = await openPipeline(viewed());
  await pipeline.process(on(1, 3));
  await pipeline.runBatch();
  const gate = freezing(pipeline);
  const run = pipeline.runBatch({ context: gate.context });
  await gate.frozen();
  await change(pipeline);
  gate.thaw();
  await expect(run).rejects.toThrow(message);
  expect([await sums(pipeline), (await pipeline.status()).views[0].lastRun.error]).toEqual([
    [3],
    expect.stringContaining(message),
  ]);
});

test('a run that a rollback overtook is not tried again', async () => {
  const pipeline = await openPipeline(viewed());
  await pipeline.process(on(1));
  await pipeline.runBatch();
  const gate = freezing(pipeline);
  const run = pipeline.runBatch({ id: 'job', context: gate.context });
  await gate.frozen();
  await rollBack(pipeline.store, 'table');
  gate.thaw();
  await expect(run).rejects.toThrow('A rollback');
  await expect(pipeline.runBatch({ id: 'job' })).rejects.toThrow('A rollback');
  expect((await requireHead(pipeline.store, 'table')).active).toBe(0);
});

test('one pod finishes a parallel run whose other pods never come, and a deadline ends a run', async () => {
  const pipeline = await openPipeline(viewed({}, { parallelism: 3 }));
  await pipeline.process(on(1, 9));
  const { lastRun } = await pipeline.runBatch({ id: 'job', part: 1, tuning: { leaseMillis: 200 } });
  expect([lastRun.records, await sums(pipeline)]).toEqual([9, [9]]);
  expect((await pipeline.runBatch({ id: 'job', part: 0 })).lastRun).toEqual(lastRun);

  await pipeline.apply(viewed({}, { parallelism: 3, deadline: '1s' }));
  await expect(pipeline.runBatch({ part: 0, tuning: { leaseMillis: 1e9 } })).rejects.toMatchObject({
    code: 'deadline-exceeded',
  });
});

test('a missing archive file fails the run by name, and never gives a smaller answer', async () => {
  const pipeline = await openPipeline(viewed());
  await pipeline.process([...on(1, 2), ...on(2, 3)]);
  await pipeline.archiveAll();
  const file = readdirSync(pipeline.archive.directory, { recursive: true }).find((path) =>
    /01-02.*parquet$/.test(path),
  );
  rmSync(join(pipeline.archive.directory, file));
  await expect(pipeline.runBatch()).rejects.toThrow(file);
  expect(await sums(pipeline)).toEqual([2, 3]);
});

test('a new table fills from the archive after the log has forgotten', async () => {
  const [source] = viewed();
  const pipeline = await openPipeline([source]);
  await pipeline.send(on(1, 7));
  await pipeline.archiveAll();
  await forgetting(pipeline);
  await pipeline.apply(simple({ fields, table, source: { eventTime: 't' } }));
  await pipeline.process(on(2, 2));
  expect(await sums(pipeline)).toEqual([2]);
  await pipeline.runBatch({ reason: 'requested' });
  expect(await sums(pipeline)).toEqual([7, 2]);
});

test('after a fix, each dead letter that is now good counts once, in every job', async () => {
  const withType = (type, sql) => [
    ...viewed({ fields: fields.with(1, { name: 'n', type }), sql }),
    resource('StreamJob', 'other', {
      source: 'events',
      table: 'other',
      steps: [{ sql: 'select k, t, 1 as n from input' }],
    }),
    resource('ServingTable', 'other', table),
  ];
  const pipeline = await openPipeline(withType('integer', "select * from input where if(n = 2, error('two'), true)"));
  await pipeline.process([...on(1), ...on(1, 1, 2), ...on(1, 1, '3 EUR'), 'broken']);
  await pipeline.archiveAll();
  expect([await sums(pipeline), await sums(pipeline, '', 'other'), (await pipeline.deadLetters()).length]).toEqual([
    [1],
    [2],
    3,
  ]);

  await pipeline.apply(withType('string', "select * replace (replace(n, ' EUR', '')::bigint as n) from input"));
  for (const name of ['table', 'other']) await pipeline.runBatch({ table: name, reason: 'requested' });
  expect([await sums(pipeline), await sums(pipeline, '', 'other')]).toEqual([[6], [3]]);
  expect(await pipeline.deadLetters()).toMatchObject([
    { raw: 'broken', line: 4, origin: 'test', jobs: ['job', 'other'] },
  ]);
});

test('a range whose records are no longer all held is kept, and still takes in a dead letter that is now good', async () => {
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  try {
    const pipeline = await openPipeline(viewed({ sql: "select * from input where if(n = 2, error('two'), true)" }));
    await pipeline.process([...on(1, 3), 'forgotten']);
    await forgetting(pipeline);
    vi.setSystemTime(Date.now() + 86_400_000);
    await pipeline.process(on(1, 3));
    vi.setSystemTime(Date.now() + 86_400_000);
    await pipeline.process([...on(1, 1, 2), ...on(2, 4)]);
    await pipeline.apply(viewed({ sql: TIMES_TEN }));
    for (let twice = 0; twice < 2; twice++) {
      expect((await pipeline.runBatch()).lastRun.keptRanges).toBe(1);
      expect([await sums(pipeline), await pipeline.deadLetters()]).toMatchObject([
        [6 + 20, 40],
        [{ raw: 'forgotten' }],
      ]);
    }
    await expect(pipeline.query('asOf=2100-01-01')).rejects.toMatchObject({
      code: 'history-gone',
      message: expect.stringContaining('Ask from 2020-01-02'),
    });
    expect(await sums(pipeline, 'asOf=2100-01-01&from=2020-01-02')).toEqual([40]);
  } finally {
    vi.useRealTimers();
  }
});

test('asOf counts the records that had arrived by then, archived or not', async () => {
  const pipeline = await openPipeline(viewed());
  const times = [];
  for (const count of [2, 3, 4]) {
    await pipeline.send(on(1, count));
    if (count === 3) await pipeline.archiveAll();
    const now = Date.now();
    times.push(new Date(now).toISOString());
    await vi.waitUntil(() => Date.now() > now);
  }
  const answers = [];
  for (const time of ['2000-01-01', ...times]) answers.push(await sums(pipeline, `asOf=${time}`));
  expect(answers).toEqual([[], [2], [5], [9]]);
});

const JOINED = [
  ...viewed(),
  resource('IngestSource', 'price-list', {
    http: {},
    format: { type: 'json' },
    fields: [fields[0], { name: 'price', type: 'decimal', scale: 2 }],
  }),
  resource('ServingTable', 'charges', { key: ['k'], time: { column: 't' }, columns: ['nth', 'amount'] }),
];
const CHARGES =
  'select k, t, row_number() over (partition by k order by t) as nth, n * price as amount from events join "price-list" using (k);';

test.each(['csv', 'parquet'])("a view's SQL joins sources, and its rows are exported as %s", async (format) => {
  const directory = scratch();
  const pipeline = await openPipeline([
    ...JOINED,
    resource('BatchView', 'charges', { table: 'charges', sql: CHARGES, export: { format, directory: { path: '.' } } }),
  ]);
  const k = '=1+1';
  await pipeline.send([
    { k, n: 2, t: '2020-01-01' },
    { k: 'unpriced', n: 1, t: '2020-01-01' },
  ]);
  await pipeline.archiveAll();
  await pipeline.send([{ k, n: 3, t: '2020-01-02T10:00:00.000001Z' }]);
  await pipeline.send([{ k, price: '0.10' }], { source: 'price-list' });
  for (let twice = 0; twice < 2; twice++)
    await pipeline.runBatch({ table: 'charges', exportTo: openArchive({ directory }) });
  expect(await pipeline.query('', 'charges')).toEqual([
    { k, t: '2020-01-01T00:00:00Z', nth: 1, amount: '0.20' },
    { k, t: '2020-01-02T10:00:00.000001Z', nth: 2, amount: '0.30' },
  ]);
  expect(readdirSync(directory)).toEqual([`charges.${format}`]);
  const file = join(directory, `charges.${format}`);
  if (format === 'csv') {
    expect(readFileSync(file, 'utf8')).toBe(
      "k,t,nth,amount\n'=1+1,2020-01-01T00:00:00Z,1,0.20\n'=1+1,2020-01-02T10:00:00.000001Z,2,0.30\n",
    );
  } else {
    const connection = await (await DuckDBInstance.create()).connect();
    const rows = await connection.runAndReadAll(
      'select k, epoch_us(t) % 86400000000, nth, amount::varchar, typeof(amount) from read_parquet($1) offset 1',
      [file],
    );
    expect(rows.getRows()).toEqual([[k, 36_000_000_001n, 2n, '0.30', 'DECIMAL(38,2)']]);
  }
});

test('a run whose export fails shows nothing', async () => {
  const pipeline = await openPipeline(viewed({}, { export: { format: 'csv', directory: { path: '.' } } }));
  await pipeline.process(on(1));
  const exportTo = openArchive({ directory: join(scratch({ file: '' }), 'file') });
  await expect(pipeline.runBatch({ exportTo })).rejects.toThrow();
  expect((await pipeline.status()).views).toMatchObject([
    { active: null, running: null, lastRun: { error: expect.any(String) } },
  ]);
});

test('a view asks for a run of what it depends on, waits for it, and fails with it', async () => {
  const pipeline = await openPipeline([
    ...JOINED,
    resource('BatchView', 'charges', { table: 'charges', sql: CHARGES, dependsOn: ['view'] }),
  ]);
  const dependent = () => pipeline.runBatch({ table: 'charges', since: Date.now() + 1e9 });
  const first = dependent();
  await vi.waitUntil(() => due(pipeline), PATIENTLY);
  const dependency = await pipeline.runBatch({ reason: 'requested' });
  expect((await first).lastRun.finishedAt).toBeGreaterThanOrEqual(dependency.lastRun.finishedAt);

  const second = expect(dependent()).rejects.toThrow('BatchView view must run first, and failed');
  await vi.waitUntil(() => due(pipeline), PATIENTLY);
  const write = () => Promise.reject(new Error('The disk is full.'));
  await expect(pipeline.runBatch({ context: { store: overriding(pipeline.store, { write }) } })).rejects.toThrow(
    'disk',
  );
  await second;
});
