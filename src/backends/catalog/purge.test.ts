import { expect, test } from 'vitest';
import { openPipeline, overriding, publish, resource, simple } from '../../../test/support/pipeline.ts';
import { unavailable } from '../../pipeline/errors.ts';
import { notingWrites } from '../../workers/batch/clean-up.ts';
import { requireHead } from './head.ts';
import { withdrawAbsent } from './publish.ts';
import { purgeJob, purgeTable } from './purge.ts';

const fields = [
  { name: 'who', type: 'string' },
  { name: 'n', type: 'integer' },
];
const by = (key: string) => simple({ fields, table: { key: [key], measures: [{ name: 'total', function: 'count' }] } });
const RECORDS = [{ who: 'a', n: 1 }, { who: 'b', n: 1 }, '{"who":"c","n":"broken"}'];

/** A table with an active and a standby view, speed rows and dead letters. */
async function fill(resources = by('who')) {
  const pipeline = await openPipeline(resources);
  const written = new Set<string>();
  const store = notingWrites(pipeline.store, written);
  for (let round = 0; round < 3; round++) {
    await pipeline.send([...RECORDS, ...RECORDS]);
    const stops = pipeline.plans.jobs.map((job) => pipeline.start({ job, store }));
    await pipeline.drained();
    await Promise.all(stops.map((stop) => stop()));
    if (round < 2) await pipeline.runBatch({ context: { store } });
  }
  const rowsLeft = async () => {
    let count = 0;
    for await (const page of pipeline.store.read('table', [...written])) count += page.length;
    return count;
  };
  return { pipeline, rowsLeft };
}

test.each([Infinity, 0, 3])('a purge that fails after %d deletions leaves no row, and a free name', async (allowed) => {
  const { pipeline, rowsLeft } = await fill();
  expect(await rowsLeft()).toBeGreaterThan(10);
  const deletePartitions = (table: string, names: string[]) =>
    allowed-- > 0 ? pipeline.store.deletePartitions(table, names) : Promise.reject(unavailable('Cassandra', 'down'));
  await purgeTable(overriding(pipeline.store, { deletePartitions }), 'table').catch(() => undefined);
  await pipeline.apply(by('n'));
  expect([await rowsLeft(), await pipeline.query('')]).toEqual([0, []]);
  await pipeline.process([]);
  expect(await pipeline.query('')).toEqual([{ n: 1, total: 12 }]);
  expect(await pipeline.deadLetters('')).toHaveLength(6);
});

test('a worker that runs throughout fills the new table from the start', async () => {
  const { pipeline } = await fill();
  pipeline.start();
  await pipeline.send(RECORDS);
  await pipeline.drained();
  await purgeTable(pipeline.store, 'table');
  await publish(pipeline, by('n'));
  await pipeline.drained();
  expect(await pipeline.query('')).toEqual([{ n: 1, total: 14 }]);
});

test.each([
  ['alone', [], []],
  ['beside another', [resource('StreamJob', 'other', { source: 'events', table: 'table' })], [{ total: 12 }]],
])("a job's rows go when it fed the table %s", async (_, others, left) => {
  const [source, job, table] = by('who');
  const { pipeline } = await fill([source, job, table, ...others]);
  await withdrawAbsent(pipeline, { sources: ['events'], tables: ['table'], jobs: ['other'], views: [] });
  await purgeJob(pipeline.store, 'job', 'table');
  await pipeline.apply([source, table, ...others]);
  if ((await requireHead(pipeline.store, 'table')).asked.rebuild > 0) await pipeline.runBatch();
  expect((await pipeline.query('groupBy=none')).filter(({ total }) => total > 0)).toEqual(left);
});

test("the state of a job's steps goes, also from a table that others feed", async () => {
  const timed = { fields: [...fields, { name: 'at', type: 'timestamp' }], key: 'who', eventTime: 'at' };
  const [source, job, table] = simple({ ...timed, source: timed, table: by('who')[2].spec });
  const steps = [{ dedupe: { by: ['who'], within: '1h' } }];
  const pipeline = await openPipeline([source, job, table, resource('StreamJob', 'once', { ...job.spec, steps })]);
  const written = new Set<string>();
  await pipeline.send([{ who: 'a', n: 1, at: '2026-01-01T00:00:00Z' }]);
  const stops = pipeline.plans.jobs.map((job) => pipeline.start({ job, store: notingWrites(pipeline.store, written) }));
  await pipeline.drained();
  await Promise.all(stops.map((stop) => stop()));
  const hasState = async () => {
    const pages = pipeline.store.read(
      'table',
      [...written].filter((name) => name.startsWith('state/')),
    );
    for await (const page of pages) if (page.length > 0) return true;
    return false;
  };
  expect(await hasState()).toBe(true);
  await withdrawAbsent(pipeline, { sources: ['events'], tables: ['table'], jobs: ['job'], views: [] });
  await purgeJob(pipeline.store, 'once', 'table');
  expect(await hasState()).toBe(false);
});
