import { expect, test, vi } from 'vitest';
import { feedId } from '../../src/backends/catalog/checkpoint.ts';
import { readCheckpoint } from '../../src/backends/catalog/runs.ts';
import { unavailable } from '../../src/pipeline/errors.ts';
import { layoutId } from '../../src/pipeline/layout.ts';
import { runTicks } from '../../src/workers/ingest/ticks.ts';
import { createContext } from '../../src/workers/worker.ts';
import { logger, overriding, PATIENTLY } from '../support/pipeline.ts';
import { FIELDS, spell, START } from './models.ts';
import { keeping, openSteps, resourcesOf } from './rig.ts';

const at = (seconds, n, more = {}) => ({ k: 'a', t: START + seconds, n, ...more });
const counter = (settings = {}, more = {}) => ({
  delta: { by: ['k'], lateness: '10s', counters: [{ column: 'n', ...settings }], ...more },
});
const amounts = async (pipeline) => (await pipeline.query()).map(({ n }) => n);

async function checkpointOf(pipeline, partition = 1) {
  const { incarnation } = await pipeline.log.describeTopic('records.events');
  return readCheckpoint(pipeline.store, feedId(pipeline.plans.jobs[0], incarnation), partition);
}

async function rowsIn(pipeline, chain) {
  const rows = [];
  for await (const page of pipeline.store.read(
    'table',
    Array.from({ length: 8 }, (_, shard) => `${chain}/${shard}`),
  ))
    rows.push(...page);
  return rows;
}

/** The stream's rows and dead letters, which a rebuild must give too. */
async function inBothLayers(pipeline) {
  const read = async () => ({ rows: await pipeline.query(), letters: await pipeline.deadLetters('limit=1') });
  const streamed = await read();
  await pipeline.archiveAll();
  await pipeline.runBatch();
  expect(await read()).toEqual(streamed);
  return streamed;
}

test('delta tells a wrap from a restart by rate and by uptime, in 64 bits, and turns rates into amounts', async () => {
  const fields = [
    ...FIELDS,
    { name: 'wide', type: 'decimal', scale: 0 },
    { name: 'up', type: 'integer' },
    { name: 'rate', type: 'decimal', scale: 2 },
  ];
  const counters = [
    { column: 'n', max: 999, maxRate: 10 },
    { column: 'wide', bits: 64 },
  ];
  const steps = [{ delta: { by: ['k'], counters, rates: ['rate'], uptime: 'up' } }];
  const pipeline = await openSteps({ fields, steps, table: keeping('n', 'wide', 'rate') });
  await pipeline.finish([
    at(0, 950, { wide: '18446744073709551610', rate: 9 }),
    at(10, 30, { wide: '4', rate: '0.07' }),
    at(20, 900, { wide: null, up: 500 }),
    at(30, 20, { wide: '9', up: 510 }),
    at(40, 25, { wide: '12', up: 3 }),
    at(50, 1000, { wide: '13' }),
  ]);
  const { rows, letters } = await inBothLayers(pipeline);
  expect(rows.map(({ n, wide, rate }) => [n, wide, rate])).toEqual([
    [null, null, null],
    [80, '10', '0.70000000'],
    [870, null, null],
    [20, '5', null],
    [25, '12', null],
  ]);
  expect(letters).toMatchObject([{ line: 6, reason: 'step 1 (delta): counter n is above its max of 999.' }]);
});

test('a record that is late, far ahead, or without a key is a dead letter, and a wrong date makes no other late', async () => {
  const pipeline = await openSteps({ steps: [counter()], table: keeping('n') });
  const records = [at(0, 0), at(30 * 86_400, 99), at(100, 1), at(4e9, 0), at(101, 2), at(102, 3), at(95, 1), at(60, 0)];
  await pipeline.send([...records, { t: START + 103, n: 4 }], { partition: 1 });
  await pipeline.process([at(103, 5), at(104, 6), at(105, 7)], { partition: 1 });
  await pipeline.finish([], { idle: 60_000 });
  const { rows, letters } = await inBothLayers(pipeline);
  expect(rows.map(({ n }) => n)).toEqual([null, 1, 0, 1, 1, 2, 1, 1]);
  expect(letters.map(({ line, reason }) => [line, reason])).toEqual([
    [4, expect.stringMatching(/^early: t is 2152-/)],
    [
      8,
      `late: t is ${spell(START + 60)}, and step 1 (delta) had already come to ${spell(START + 91)}. Raise its lateness.`,
    ],
    [9, 'step 1 (delta): column k is empty, and is needed as the key.'],
  ]);
  expect((await pipeline.status()).jobs[0]).toMatchObject({ watermark: spell(START + 155), deadLetters: 3 });
});

test('rows that fail after they have waited are dead letters, and an overflow is one of them', async () => {
  const steps = [counter(), { sql: 'select k, t, n * 4611686018427387904 as n from input' }];
  const pipeline = await openSteps({ steps, table: keeping('n') });
  await pipeline.finish([at(0, 0), at(1, 2), at(2, 2), at(3, 7)]);
  const { rows, letters } = await inBothLayers(pipeline);
  expect(rows.map(({ n }) => n)).toEqual([null, 0]);
  expect(letters.map(({ reason, raw }) => [/Overflow.*at offset (\d)/.exec(reason)?.[1], JSON.parse(raw).n])).toEqual([
    ['1', '2'],
    ['3', '7'],
  ]);
});

test('values of every type pass a step unchanged', async () => {
  const text = 'a\t"b",\n\\ [NULL] \'é\u0000';
  const values = `s, [s, null, 'NULL', ''] as list, {'d': 12345678901234567890.12::decimal(38, 2), 's': s} as struct,
    0.1::double + 0.2 as float, t + interval 1 microsecond as later, '{"a": 1}'::json as json, n > 0 as flag`;
  const columns = ['s', 'list', 'text', 'float', 'later', 'json', 'flag'];
  const steps = [
    { sql: `select k, t, ${values} from input` },
    { dedupe: { by: ['k'], within: '1s' } },
    { sql: 'select *, struct.d || struct.s as text from input' },
  ];
  const pipeline = await openSteps({ steps, table: keeping(...columns) });
  await pipeline.finish([at(0, 1, { s: text })]);
  expect(await pipeline.query()).toMatchObject([
    {
      s: text,
      list: [text, null, 'NULL', ''],
      text: `12345678901234567890.12${text}`,
      float: 0.1 + 0.2,
      later: '2026-01-01T00:00:00.000001Z',
      json: { a: 1 },
      flag: true,
    },
  ]);
});

test("a pattern's conditions see the row before, and its id outlasts a change of logic", async () => {
  const sequence = [
    { name: 'low', where: 'n < 5' },
    { name: 'rise', where: 'n > previous.n', min: 2 },
  ];
  const steps = [{ pattern: { by: ['k'], sequence, within: '1h' } }];
  const table = keeping('matchId', 'matchStart', 'events');
  const pipeline = await openSteps({ steps, table });
  await pipeline.finish([at(3, 9), at(0, 7), at(2, 4), at(1, 3), at(5, 2), at(4, 12)]);
  const [match, ...others] = (await inBothLayers(pipeline)).rows;
  expect(others).toEqual([]);
  expect(match).toMatchObject({
    t: spell(START + 4),
    matchStart: spell(START + 1),
    matchId: expect.stringMatching(/^[0-9a-f]{32}$/),
  });
  expect(match.events.map(({ element, n }) => `${element} ${n}`)).toEqual(['low 3', 'rise 4', 'rise 9', 'rise 12']);
  await pipeline.apply(resourcesOf({ steps: [{ sql: 'select k, t, n + 1 as n from input' }, ...steps], table }));
  await pipeline.runBatch();
  expect(await pipeline.query()).toMatchObject([{ matchId: match.matchId, events: [{ n: 4 }, {}, {}, {}] }]);
});

test('a session sums money exactly', async () => {
  const fields = [...FIELDS, { name: 'price', type: 'decimal', scale: 2 }];
  const measures = ['sum', 'avg', 'min', 'last'].map((name) => ({
    name: `${name}Price`,
    function: name,
    column: 'price',
  }));
  const steps = [{ session: { by: ['k'], gap: '10s', measures } }];
  const pipeline = await openSteps({ fields, steps, table: keeping(...measures.map(({ name }) => name)) });
  await pipeline.finish(['90071992547409.93', '0.10', null, '0.20'].map((price, second) => at(second, 0, { price })));
  expect(await pipeline.query()).toMatchObject([
    { sumPrice: '90071992547410.23', avgPrice: '30023997515803.410000', minPrice: '0.10', lastPrice: '0.20' },
  ]);
});

test('results appear on an idle partition, and ticks are neither records nor dead letters', async () => {
  const steps = [{ session: { by: ['k'], gap: '1s', lateness: '1ms' } }];
  const pipeline = await openSteps({ steps, table: keeping('sessionStart') });
  await pipeline.sendByKey([at(0, 0)]);
  pipeline.start();
  const ticking = new AbortController();
  const ticks = runTicks(createContext(pipeline, logger), 'events', ticking.signal);
  await expect.poll(() => pipeline.query(), PATIENTLY).toHaveLength(1);
  ticking.abort();
  await ticks;
  expect((await inBothLayers(pipeline)).letters).toEqual([]);
  expect((await pipeline.status()).sources[0].archive.records).toBe(1);
});

test('a close saves only what changed, and a chain that is worn out is deleted', async () => {
  const pipeline = await openSteps({
    steps: [counter()],
    table: { key: ['s'], measures: [{ name: 'n', function: 'sum', column: 'n' }] },
  });
  const all = (seconds) =>
    Array.from({ length: 1200 }, (_, number) => ({ k: `${number}a`, t: START + seconds, n: seconds }));
  await pipeline.finish(all(0), { release: true });
  const first = (await checkpointOf(pipeline)).state;
  await pipeline.finish(all(1).slice(0, 3), { release: true });
  expect((await checkpointOf(pipeline)).state).toMatchObject({ chain: first.chain, lines: 1203 });
  for (const seconds of [2, 3, 4]) await pipeline.finish(all(seconds), { release: true });
  const { state, litter } = await checkpointOf(pipeline);
  expect([state.lines, litter, await rowsIn(pipeline, first.chain)]).toEqual([1200, undefined, []]);
  expect(await pipeline.query()).toEqual([{ s: null, n: 4 * 1200 }]);
});

test('a change after the last stateful step keeps the state, and one before rebuilds it from the archive', async () => {
  const table = keeping('n');
  const pipeline = await openSteps({ steps: [counter()], table });
  await pipeline.finish([at(0, 10), at(1, 11)], { release: true });
  const { chain } = (await checkpointOf(pipeline)).state;
  await pipeline.apply(resourcesOf({ steps: [counter(), { sql: 'select k, t, -n as n from input' }], table }));
  await pipeline.finish([at(2, 13)], { release: true });
  expect((await checkpointOf(pipeline)).state.chain).toBe(chain);
  await pipeline.archiveAll();
  await pipeline.apply(resourcesOf({ steps: [{ sql: 'select k, t, n * 100 as n from input' }, counter()], table }));
  await pipeline.finish([at(3, 16)], { release: true });
  expect(await amounts(pipeline)).toEqual([null, 1, -2, 300]);
  expect(await rowsIn(pipeline, chain)).toEqual([]);
  await pipeline.runBatch();
  expect(await amounts(pipeline)).toEqual([null, 100, 200, 300]);
});

test('past the limit of state the job says so, and goes on with more room', async () => {
  const pipeline = await openSteps({ steps: [counter()], table: keeping('n') });
  await pipeline.sendByKey([at(0, 1), at(1, 2)]);
  const stop = pipeline.start({ tuning: { stateBytes: 100 } });
  await expect
    .poll(async () => (await pipeline.status()).jobs[0].stalled, PATIENTLY)
    .toContain('state of the steps is over the limit');
  await stop();
  await pipeline.finish([at(2, 5)]);
  expect(await amounts(pipeline)).toEqual([null, 1, 3]);
});

test('a batch that is given up after it has changed the state is read again', async () => {
  const pipeline = await openSteps({
    steps: [counter()],
    table: { key: ['k'], measures: [{ name: 'n', function: 'sum', column: 'n' }] },
  });
  const records = Array.from({ length: 60 }, (_, second) => at(second, second));
  await pipeline.sendByKey(records.slice(0, 30));
  const layout = { type: 'delimited', separator: ',', quoted: true, header: ['k', 't', 'n', 's'] };
  await pipeline.send(
    records.slice(30).map(({ k, t, n }) => `${k},${t},${n},`),
    { partition: 1, layout },
  );
  await pipeline.tick({ release: true });
  const read = async (...values) =>
    (await pipeline.log.read(...values)).map((slice) =>
      slice.count > 10 ? { ...slice, count: 10, next: slice.offsets[10] } : slice,
    );
  let failures = 0;
  const get = (name) =>
    name === `layout/${layoutId(layout)}` && failures++ === 0
      ? Promise.reject(unavailable('The store', 'down'))
      : pipeline.store.get(name);
  pipeline.start({
    log: overriding(pipeline.log, { read }),
    store: overriding(pipeline.store, { get }),
    tuning: { gatherMillis: 1e6 },
  });
  await pipeline.drained();
  expect(await pipeline.query()).toEqual([{ k: 'a', n: 59 }]);
});

test('saved state that has lost a part stalls the job', async () => {
  const pipeline = await openSteps({ steps: [counter()], table: keeping('n') });
  await pipeline.finish([at(0, 1)], { release: true });
  await pipeline.store.deletePartitions('table', [`${(await checkpointOf(pipeline)).state.chain}/0`]);
  pipeline.start();
  await vi.waitUntil(
    async () => (await pipeline.status()).jobs[0].stalled?.includes("lacks part of the steps' saved state"),
    PATIENTLY,
  );
  expect(await amounts(pipeline)).toEqual([null]);
});

test.each([[{ partitions: 3 }], [{ key: 's' }]])(
  'a source that feeds state cannot change to %j once it has records',
  async (source) => {
    const settings = { steps: [{ dedupe: { by: ['k', 's'], within: '1m' } }], table: keeping('n') };
    const pipeline = await openSteps(settings);
    await pipeline.sendByKey([at(0, 1)]);
    await expect(pipeline.apply(resourcesOf({ ...settings, source }))).rejects.toMatchObject({
      retriable: false,
      message: expect.stringContaining('Make an IngestSource with another name'),
    });
  },
);

test('lookups join by period and by longest prefix, and a changed one is a new revision', async () => {
  const lookupsWith = (price) => [
    {
      name: 'zones',
      columns: [
        { name: 'prefix', type: 'string' },
        { name: 'zone', type: 'string' },
      ],
      prefix: 'prefix',
      csv: 'prefix,zone\n,world\n0034,spain\n00346,mobile\n',
    },
    {
      name: 'tariffs',
      columns: [
        { name: 'zone', type: 'string' },
        { name: 'since', type: 'timestamp' },
        { name: 'until', type: 'timestamp' },
        { name: 'price', type: 'decimal', scale: 3 },
      ],
      key: ['zone'],
      period: { from: 'since', to: 'until' },
      csv: `zone,since,until,price\nmobile,,${spell(START + 5)},0.1\nmobile,${spell(START + 5)},,${price}\nworld,,,1\n`,
    },
  ];
  const sql = `select k, t, z.zone, n * price as cost from input
    join zones z on z.prefix = longest_prefix(s, 'zones')
    left join tariffs f on f.zone = z.zone and t >= since and t < until`;
  const settings = { steps: [{ sql }], table: keeping('zone', 'cost') };
  const pipeline = await openSteps({ ...settings, lookups: lookupsWith('0.2') });
  await pipeline.finish(['0034612', '0034912', '003', null, null, '00346'].map((s, second) => at(second, 3, { s })));
  const costs = (rows) => rows.map(({ zone, cost }) => `${zone} ${cost}`);
  expect(costs((await inBothLayers(pipeline)).rows)).toEqual([
    'mobile 0.300',
    'spain null',
    'world 3.000',
    'mobile 0.600',
  ]);
  await pipeline.apply(resourcesOf({ ...settings, lookups: lookupsWith('0.25') }));
  await pipeline.runBatch({ reason: 'requested' });
  expect(costs(await pipeline.query()).at(-1)).toBe('mobile 0.750');
});

test('outside its period, a prefix gives way to a shorter one', async () => {
  const columns = ['place', 'since', 'until', 'price'].map((name, at) => ({
    name,
    type: ['string', 'timestamp', 'timestamp', 'integer'][at],
  }));
  const csv = `place,since,until,price\n,,,1\ntower/a,${spell(START + 3)},,7\ntower/,${spell(START + 1)},${spell(START + 2)},5\n`;
  const lookups = [
    { name: 'tariffs', columns, key: ['place'], period: { from: 'since', to: 'until' }, prefix: 'place', csv },
  ];
  const sql = `select k, t, price from input
    left join tariffs on place = longest_prefix(s, 'tariffs', t) and t >= since and t < until`;
  const pipeline = await openSteps({ steps: [{ sql }], table: keeping('price'), lookups });
  await pipeline.finish(
    ['tower/a', 'tower/a', 'tower/a', 'tower/a', 'tower/b', null].map((s, second) => at(second, 0, { s })),
  );
  expect((await inBothLayers(pipeline)).rows.map(({ price }) => price)).toEqual([1, 5, 1, 7, 1, null]);
});

test('after a silence in which a counter could have gone right round, a fall to near zero is a restart', async () => {
  const pipeline = await openSteps({ steps: [counter({ max: 999, maxRate: 10 })], table: keeping('n') });
  await pipeline.finish([at(0, 100), at(200, 5), at(290, 900), at(490, 20)]);
  expect(await amounts(pipeline)).toEqual([null, 5, 895, 120]);
});

test('a key with trim has one state, however it is padded', async () => {
  const fields = FIELDS.map((field) => (field.name === 'k' ? { ...field, trim: true } : field));
  const pipeline = await openSteps({ fields, steps: [counter()], table: keeping('n') });
  await pipeline.finish([at(0, 1), at(1, 3, { k: ' a' }), at(2, 6, { k: 'a\t' }), at(3, 9, { k: ' ' })]);
  expect(await amounts(pipeline)).toEqual([null, 2, 3]);
  expect(await pipeline.deadLetters()).toMatchObject([{ reason: expect.stringContaining('k is empty') }]);
});
