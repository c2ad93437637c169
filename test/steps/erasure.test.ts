import { createHmac } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { readErasureStatus, requestErasure } from '../../src/backends/catalog/erase.ts';
import { requireHead } from '../../src/backends/catalog/head.ts';
import { dueRun, rollBack } from '../../src/backends/catalog/runs.ts';
import { secretsOf } from '../../src/pipeline/source-secrets.ts';
import { Sandbox } from '../../src/pipeline/sql/sandbox.ts';
import { ingestOnce } from '../../src/workers/ingest/ingest-once.ts';
import { givenSecrets } from '../../src/workers/secrets.ts';
import { createContext } from '../../src/workers/worker.ts';
import { scratch } from '../support/command.ts';
import { logger, overriding, PATIENTLY, resource } from '../support/pipeline.ts';
import { seeded } from '../support/random.ts';
import { FIELDS, shuffled, START } from './models.ts';
import { keeping, openSteps, resourcesOf, sorted } from './rig.ts';

const PERSON = 'k3';
const signal = new AbortController().signal;

/** Notes every partition and register that is written, so that all of the store can be searched. */
function watchStore({ store }) {
  const [partitions, registers] = [new Map(), new Set()];
  const [write, compareAndSet] = [store.write.bind(store), store.compareAndSet.bind(store)];
  store.write = (table, rows) => {
    for (const name of rows.keys()) partitions.set(`${table} ${name}`, [table, name]);
    return write(table, rows);
  };
  store.compareAndSet = (name, ...rest) => (registers.add(name), compareAndSet(name, ...rest));
  return async () => {
    const texts = await Promise.all([...registers].map(async (name) => (await store.get(name))?.value));
    for (const [table, name] of partitions.values()) {
      for await (const page of store.read(table, [name])) {
        for (const { key, value } of page)
          texts.push(key, value, Buffer.from(/"raw":"(.*?)"/.exec(value)?.[1] ?? '', 'base64'));
      }
    }
    return texts.join('\n');
  };
}

/** Every value in every Parquet file, whether a manifest lists it or not. */
async function archiveText({ archive: { directory } }) {
  const files = readdirSync(directory, { recursive: true }).filter((name) => /\.parq(uet)?$/.test(name));
  const sandbox = await Sandbox.open({ directories: [directory] });
  const texts = [];
  for (const file of files)
    texts.push(await sandbox.rows(`select all_of::varchar from read_parquet('${join(directory, file)}') all_of`));
  sandbox.close();
  return texts.join('\n');
}

const mention = new RegExp(`\\b${PERSON}\\b`);

async function finishErasure(pipeline, number) {
  await pipeline.archiveAll();
  await vi.waitUntil(async () => {
    for (const { name: table } of pipeline.plans.tables) {
      if (await dueRun(pipeline.store, await requireHead(pipeline.store, table)))
        await pipeline.runBatch({ table, reason: 'requested' });
    }
    return (await readErasureStatus(pipeline, 'events', number)).done;
  }, PATIENTLY);
  return readErasureStatus(pipeline, 'events', number);
}

const session = { session: { by: ['k'], gap: '15s', lateness: '5s', measures: [{ name: 'rows', function: 'count' }] } };

test.each([
  ['running', true],
  ['stopped', false],
])(
  'with the job %s, a person goes from everywhere, stays gone, and changes nothing for others',
  async (_, isRunning) => {
    const settings = { steps: [session], table: keeping('rows'), source: { archive: { raw: isRunning } } };
    const pipeline = await openSteps(settings);
    const storeText = watchStore(pipeline);
    // Some records are late, which they stay only if the erased ones still move the watermark.
    const records = shuffled(seeded(4), 300, 25);
    await pipeline.sendByKey(records.slice(0, 200));
    const shifted = { k: 'Sales', t: PERSON };
    await pipeline.process([`{"k": "${PERSON}", broken`, '{"k": "k33", broken', { k: PERSON, t: 'never' }, shifted], {
      partition: 1,
    });
    await pipeline.archiveAll();
    for (let run = 0; run < 2; run++) await pipeline.runBatch();
    await pipeline.sendByKey(records.slice(200));
    await pipeline.process([]);
    const others = async () => ({
      rows: sorted((await pipeline.query()).filter(({ k }) => k !== PERSON)),
      letters: (await pipeline.deadLetters())
        .filter(({ raw }) => !mention.test(raw))
        .map(({ line, reason }) => [line, reason]),
    });
    const before = await others();
    expect(before.letters.length).toBeGreaterThan(5);
    expect([await storeText(), await archiveText(pipeline)]).toEqual([
      expect.stringMatching(mention),
      expect.stringMatching(mention),
    ]);

    const stop = isRunning ? pipeline.start() : undefined;
    const number = await requestErasure(pipeline, 'events', { key: PERSON });
    await expect(rollBack(pipeline.store, 'table')).rejects.toMatchObject({ code: 'no-standby' });
    // The archiver has not acted yet.
    await pipeline.runBatch();
    expect((await pipeline.query()).map(({ k }) => k)).not.toContain(PERSON);
    expect(await finishErasure(pipeline, number)).toMatchObject({
      archive: { records: records.filter(({ k }) => k === PERSON).length + 3 },
      tables: [{ table: 'table', keptRanges: 0, stepsStartedAt: null }],
      log: { holdsRecords: true },
    });
    await stop?.();
    expect(await storeText()).not.toMatch(mention);
    expect(await archiveText(pipeline)).not.toMatch(mention);
    expect(await others()).toEqual(before);

    // A new job reads the log from its start, and later records of the person count.
    const counting = { key: ['k'], measures: [{ name: 'rows', function: 'count' }] };
    const added = [
      resource('StreamJob', 'all', { source: 'events', table: 'all' }),
      resource('ServingTable', 'all', counting),
    ];
    await pipeline.apply([...resourcesOf(settings), ...added]);
    await pipeline.finish([{ k: PERSON, t: START + 5000 }]);
    expect(await pipeline.query(`where.k=${PERSON}`, 'all')).toEqual([{ k: PERSON, rows: 1 }]);
    const streamed = await pipeline.query();
    await pipeline.runBatch();
    expect(await pipeline.query()).toEqual(streamed);
    expect(streamed.filter(({ k }) => k === PERSON)).toHaveLength(1);
  },
);

test('a range that history cannot rebuild loses the rows and dead letters of the key, and is reported', async () => {
  const pipeline = await openSteps({ steps: [], table: keeping('n') });
  const storeText = watchStore(pipeline);
  await pipeline.finish(
    [
      { k: PERSON, t: START, n: 1 },
      { k: 'k1', t: START, n: 2 },
      { k: PERSON, t: 'never' },
      { k: 'k1', t: 'never' },
    ],
    {},
  );
  const bounds = async (topic) =>
    (await pipeline.log.bounds(topic)).map((bound) => ({ ...bound, earliest: bound.end }));
  const log = overriding(pipeline.log, { bounds });
  const number = await requestErasure({ ...pipeline, log }, 'events', { key: PERSON });
  await pipeline.runBatch({ context: { log } });
  expect(await readErasureStatus({ ...pipeline, log }, 'events', number)).toMatchObject({
    done: true,
    archive: null,
    tables: [{ keptRanges: 1, columns: ['k'] }],
    log: { holdsRecords: false },
  });
  expect(await pipeline.query()).toMatchObject([{ k: 'k1', n: 2 }]);
  expect(await pipeline.deadLetters()).toHaveLength(1);
  expect(await storeText()).not.toMatch(mention);
});

test('the report says when steps had to start afresh, since history has lost records', async () => {
  const pipeline = await openSteps({ steps: [session], table: keeping('rows') });
  await pipeline.finish([{ k: PERSON, t: START }], {});
  const bounds = async (topic) => (await pipeline.log.bounds(topic)).map((one) => ({ ...one, earliest: one.end }));
  const log = overriding(pipeline.log, { bounds });
  const number = await requestErasure({ ...pipeline, log }, 'events', { key: PERSON });
  await pipeline.runBatch({ context: { log } });
  const { tables } = await readErasureStatus({ ...pipeline, log }, 'events', number);
  expect(tables).toMatchObject([{ stepsStartedAt: expect.stringMatching(/^20/) }]);
});

test('a key can be sought in other fields, and bad requests are refused', async () => {
  const pipeline = await openSteps({ steps: [], table: keeping('n') });
  await pipeline.finish(
    [7, '007', 8].map((n, at) => ({ k: 'k1', t: START + at, n })),
    {},
  );
  await pipeline.archiveAll();
  const refused = (request) => expect(requestErasure(pipeline, 'events', request)).rejects;
  await refused({ key: ' ' }).toThrow('1 to 4096 bytes');
  await refused({ key: 'x', fields: ['n'] }).toThrow('n is an integer');
  await refused({ key: 'x', fields: ['kk'] }).toThrow('Did you mean "k"?');
  await finishErasure(pipeline, await requestErasure(pipeline, 'events', { key: '+7', fields: ['n'] }));
  expect(await pipeline.query()).toMatchObject([{ n: 8 }]);
});

test('a pseudonymised value is stored nowhere, and its records still meet in one state', async () => {
  const secret = '0123456789abcdef0123';
  const fields = FIELDS.map((field) =>
    field.name === 'k' ? { ...field, from: 'number', pseudonym: { secretName: 'keys', key: 'k' } } : field,
  );
  const steps = [{ delta: { by: ['k'], counters: [{ column: 'n' }] } }];
  const pipeline = await openSteps({
    fields,
    steps,
    table: keeping('n', 's'),
    source: { format: { type: 'delimited' } },
  });
  const storeText = watchStore(pipeline);
  const file = join(scratch(), 'calls.csv');
  writeFileSync(
    file,
    `number,t,n,s,copy\n5550123,${START},1,x,5550123\n" 5550123",${START + 1},5,"a""b",\nmast,${START + 2},5550123 x,,\n5550123,"open\n`,
  );
  const [source] = pipeline.plans.sources;
  const ingest = (secrets) =>
    ingestOnce(createContext(pipeline, logger, givenSecrets(secrets)), source, { file }, { signal });
  expect(secretsOf(source)).toEqual(['keys']);
  await expect(ingest()).rejects.toMatchObject({ code: 'secret-missing' });
  await ingest(new Map([['keys', { k: `${secret}\n` }]]));
  await pipeline.finish();
  await pipeline.archiveAll();
  const k = createHmac('sha256', secret).update('5550123').digest('hex').slice(0, 32);
  expect(await pipeline.query()).toMatchObject([
    { k, n: null, s: 'x' },
    { k, n: 4, s: 'a"b' },
  ]);
  expect((await pipeline.deadLetters()).sort((a, b) => a.line - b.line)).toMatchObject(
    [4, 5].map((line) => ({ line, raw: '', origin: file })),
  );
  const positions = [0, 1].map((partition) => ({ partition, offset: 0 }));
  const slices = await pipeline.log.read('records.events', positions, { maxBytes: 1e6, maxWaitMillis: 0 });
  expect([...slices.map(({ bytes }) => bytes), await storeText(), await archiveText(pipeline)].join()).not.toContain(
    '5550123',
  );
  await expect(requestErasure(pipeline, 'events', { key: '5550123' })).rejects.toThrow('--pseudonym-key-file');
  await finishErasure(pipeline, await requestErasure(pipeline, 'events', { key: k }));
  expect(await pipeline.query()).toEqual([]);
});
