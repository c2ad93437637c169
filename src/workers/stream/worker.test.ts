import { expect, test, vi } from 'vitest';
import { openPipeline, overriding, PATIENTLY, resource, simple } from '../../../test/support/pipeline.ts';
import { seeded } from '../../../test/support/random.ts';
import { HeadraceError, unavailable } from '../../pipeline/errors.ts';

const fields = [
  { name: 'k', type: 'string' },
  { name: 'n', type: 'integer' },
];
const totals = {
  key: ['k'],
  measures: [
    { name: 'rows', function: 'count' },
    { name: 'sum', function: 'sum', column: 'n' },
  ],
};
const ones = (count) => Array(count).fill({ k: 'a', n: 1 });

/** A member that believes it owns every partition, as one does that was frozen through a rebalance. */
function owningAll(log) {
  const assigned = [0, 1, 2];
  return overriding(log, { join: () => ({ assigned: () => assigned, report: async () => {}, leave: async () => {} }) });
}

test.each([1, 2, 3])(
  'stays exact while rival owners fight, and calls fail before or after they act (seed %i)',
  async (seed) => {
    const random = seeded(seed);
    const pipeline = await openPipeline([
      ...simple({ fields, table: totals }),
      resource('StreamJob', 'keep', {
        source: 'events',
        table: 'kept',
        steps: [{ sql: 'select k, unnest([n, n]) as n from input' }],
      }),
      resource('ServingTable', 'kept', { key: ['k'], columns: ['n'], storage: { shards: 2 } }),
    ]);
    const flaky =
      (method) =>
      async (...values) => {
        const fault = random(25);
        if (fault === 0) throw unavailable('The store', 'before');
        const result = await pipeline.store[method](...values);
        if (fault === 1) throw unavailable('The store', 'after');
        return result;
      };
    const store = overriding(pipeline.store, { write: flaky('write'), compareAndSet: flaky('compareAndSet') });
    const rivals = pipeline.plans.jobs.flatMap((job) =>
      [40, 70].map((segmentOffsets) =>
        pipeline.start({ job, store, log: owningAll(pipeline.log), tuning: { segmentOffsets } }),
      ),
    );
    let [sent, bad, seen] = [0, 0, 0];
    for (let round = 0; round < 30; round++) {
      const count = 1 + random(60);
      sent += count;
      bad++;
      await pipeline.send([...ones(count), 'broken']);
      const rows = (await pipeline.query())[0]?.rows ?? 0;
      expect(rows).toBeGreaterThanOrEqual(seen);
      expect((seen = rows)).toBeLessThanOrEqual(sent);
    }
    await Promise.all(rivals.map((stop) => stop()));
    await pipeline.process([]);
    expect(await pipeline.query()).toEqual([{ k: 'a', rows: sent, sum: sent }]);
    expect(await pipeline.query('groupBy=k', 'kept')).toEqual([{ k: 'a', count: 2 * sent }]);
    expect((await pipeline.deadLetters('limit=7')).map(({ jobs }) => jobs)).toEqual(Array(bad).fill(['job', 'keep']));
    expect((await pipeline.status()).jobs.map(({ deadLetters }) => deadLetters)).toEqual([bad, bad]);
  },
);

test("a frozen owner's late write changes nothing, and its segment is finished under the revision that opened it", async () => {
  const pipeline = await openPipeline(simple({ fields, table: totals }));
  let thaw;
  const write = async (table, partitions) => {
    if ([...partitions.keys()][0].startsWith('speed/') && !thaw) await new Promise((resolve) => (thaw = resolve));
    return pipeline.store.write(table, partitions);
  };
  await pipeline.send(ones(100), { partition: 0 });
  const stopFrozen = pipeline.start({ log: owningAll(pipeline.log), store: overriding(pipeline.store, { write }) });
  await vi.waitUntil(() => thaw, PATIENTLY);

  await pipeline.apply(simple({ fields, table: totals, sql: 'select k, n * 1000 as n from input' }));
  await pipeline.process(ones(5), { partition: 0, tuning: { segmentOffsets: 30 } });
  const expected = [{ k: 'a', rows: 105, sum: 100 + 5000 }];
  expect(await pipeline.query()).toEqual(expected);
  const stopped = stopFrozen();
  thaw();
  await stopped;
  expect(await pipeline.query()).toEqual(expected);
});

test('closes segments when their partials outgrow their memory', async () => {
  const pipeline = await openPipeline(simple({ fields, table: { ...totals, storage: { shards: 1 } } }));
  pipeline.start({ tuning: { partialBytes: 1 } });
  for (let batch = 0; batch < 3; batch++) await pipeline.send(ones(2), { partition: 0 }).then(pipeline.drained);
  const stored = [];
  for await (const page of pipeline.store.read('table', ['speed/1/0/0'])) stored.push(...page);
  expect(stored.map(({ origin }) => origin.split('.')[2])).toEqual(['0', '2', '4']);
  expect(await pipeline.query()).toEqual([{ k: 'a', rows: 6, sum: 6 }]);
});

test('a running worker follows new measures and a new generation', async () => {
  const pipeline = await openPipeline(simple({ fields, table: totals }));
  pipeline.start();
  await pipeline.send(ones(4)).then(pipeline.drained);
  const measures = [{ name: 'most', function: 'max', column: 'n' }, totals.measures[0]];
  await pipeline.apply(simple({ fields, table: { key: ['k'], measures, storage: { shards: 3 } } }));
  expect(await pipeline.query()).toEqual([{ k: 'a', most: null, rows: 4 }]);
  let sent = 4;
  await vi.waitUntil(async () => {
    await pipeline.send([{ k: 'a', n: 7 }]).then(pipeline.drained);
    sent++;
    return (await pipeline.query())[0].most === 7;
  }, PATIENTLY);
  expect(await pipeline.query('where.k=a')).toEqual([{ k: 'a', most: 7, rows: sent }]);
});

test('a topic that is made again, or grows, is counted on top', async () => {
  const pipeline = await openPipeline(simple({ fields, table: totals }));
  pipeline.start();
  await pipeline.send(ones(9)).then(pipeline.drained);
  await pipeline.log.deleteTopic('records.events');
  await pipeline.apply(simple({ fields, table: totals }));
  await pipeline.send(ones(30)).then(pipeline.drained);
  await pipeline.apply(simple({ fields, table: totals, source: { partitions: 5 } }));
  await pipeline.send(ones(10)).then(pipeline.drained);
  expect(await pipeline.query()).toEqual([{ k: 'a', rows: 49, sum: 49 }]);
});

test('a record that is too costly stalls the job until the steps change', async () => {
  const pipeline = await openPipeline(
    simple({ fields, table: totals, sql: 'select k, len(list_sort(range(n))) as n from input' }),
  );
  pipeline.start();
  await pipeline.send([{ k: 'a', n: 30_000_000 }]);
  await expect
    .poll(async () => (await pipeline.status()).jobs[0].stalled, PATIENTLY)
    .toContain('alone takes more memory');
  await pipeline.apply(simple({ fields, table: totals }));
  await pipeline.drained();
  expect(await pipeline.query()).toEqual([{ k: 'a', rows: 1, sum: 30_000_000 }]);
  expect((await pipeline.status()).jobs[0]).toMatchObject({ stalled: null, deadLetters: 0 });
});

test('stops and says so when the log has lost records that it needs', async () => {
  const pipeline = await openPipeline(simple({ fields, table: totals }));
  await pipeline.send(ones(3));
  pipeline.start({
    log: overriding(pipeline.log, { read: () => Promise.reject(new HeadraceError('position-gone', 'gone')) }),
  });
  await expect
    .poll(async () => (await pipeline.status()).jobs[0], PATIENTLY)
    .toMatchObject({ lag: 3, stalled: expect.stringContaining('no longer holds') });
});

test.each([
  [{ table: { ...totals, key: ['n'] } }, 'was made with the key ["k"], which cannot change to ["n"]'],
  [{ table: { key: ['k'], columns: ['n'] } }, 'the kind "measures"'],
  [{ table: { key: ['k'], measures: [{ name: 'sum', function: 'max', column: 'n' }] } }, 'holds sum as sum (integer)'],
  [{ table: totals, sql: 'select n as k, n from input' }, 'holds k as string'],
])('a change that stored rows cannot take is refused: %j', async (change, message) => {
  const pipeline = await openPipeline(simple({ fields, table: totals }));
  await expect(pipeline.apply(simple({ fields, ...change }))).rejects.toMatchObject({
    retriable: false,
    message: expect.stringContaining(message),
  });
});
