/** Each step against a plain model, over shuffled input, random batches, failures, rival owners and cuts. SEEDS asks for more. */
import { expect, test } from 'vitest';
import { unavailable } from '../../src/pipeline/errors.ts';
import { overriding } from '../support/pipeline.ts';
import { seeded } from '../support/random.ts';
import { dedupe, delta, matches, sessions, shuffled, spell } from './models.ts';
import { keeping, openSteps, sorted } from './rig.ts';

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, at) => at + 1);
const LATENESS = 20;
const keyed = { by: ['k'], lateness: `${LATENESS}s` };
const asRow = ({ t, ...rest }) => ({ t: spell(t), ...rest });
const sum = (records) => records.reduce((total, { n }) => total + n, 0);

const SEQUENCE = [
  { name: 'first', letters: 'a', min: 1, max: 2 },
  { name: 'second', letters: 'ab', succession: 'relaxed' },
  { name: 'never', letters: 'c', absent: true },
];
const sequence = SEQUENCE.map(({ letters, ...element }) => ({ ...element, where: `contains('${letters}', s)` }));

const CASES = {
  dedupe: {
    steps: [{ dedupe: { ...keyed, by: ['k', 's'], within: '30s' } }],
    table: keeping('n', 's'),
    model: (records) => dedupe(records, 30).map(asRow),
  },
  delta: {
    steps: [{ delta: { ...keyed, counters: [{ column: 'n', max: 999 }], expiry: '60s' } }],
    table: keeping('n', 's'),
    model: (records) => delta(records, { max: 999, expiry: 60 }).map(asRow),
  },
  session: {
    steps: [
      {
        session: {
          ...keyed,
          gap: '15s',
          maxDuration: '50s',
          measures: [
            { name: 'rows', function: 'count' },
            { name: 'total', function: 'sum', column: 'n' },
            { name: 'opening', function: 'first', column: 's' },
          ],
        },
      },
    ],
    table: keeping('sessionStart', 'rows', 'total', 'opening'),
    model: (records) =>
      sessions(records, { gap: 15, longest: 50 }).map((run) => {
        const [{ k, s, t }] = run;
        return { k, t: spell(run.at(-1).t), sessionStart: spell(t), rows: run.length, total: sum(run), opening: s };
      }),
  },
  pattern: {
    steps: [
      { pattern: { ...keyed, sequence, within: '25s' } },
      { sql: 'select k, t, list_transform(events, lambda e: e.n) as numbers from input' },
    ],
    table: keeping('numbers'),
    model: (records) =>
      matches(records, { sequence: SEQUENCE, within: 25 }).map((match) =>
        asRow({ k: match[0].k, t: match.at(-1).t, numbers: match.map(({ n }) => n) }),
      ),
  },
  'a chain of steps': {
    steps: [
      { sql: "select k as who, t, n, s from input where s <> 'c'" },
      { dedupe: { ...keyed, by: ['who', 's'], within: '2s' } },
      { delta: { ...keyed, by: ['who'], counters: [{ column: 'n', max: 999 }] } },
      { sql: 'select who as k, t, coalesce(n, 0) as n from input' },
      { session: { by: ['k'], lateness: '1ms', gap: '30s', measures: [{ name: 'n', function: 'sum', column: 'n' }] } },
    ],
    table: {
      key: ['k'],
      measures: [
        { name: 'sessions', function: 'count' },
        { name: 'total', function: 'sum', column: 'n' },
      ],
    },
    model(records) {
      const amounts = delta(
        dedupe(
          records.filter(({ s }) => s !== 'c'),
          2,
        ),
        { max: 999, expiry: Infinity },
      );
      const runs = sessions(amounts, { gap: 30 });
      return [...new Set(amounts.map(({ k }) => k))].map((k) => {
        const own = runs.filter(([first]) => first.k === k);
        return { k, sessions: own.length, total: sum(own.flat()) };
      });
    },
  },
};

function flakyStore(store, random) {
  const flaky =
    (method) =>
    async (...values) => {
      const fault = random(40);
      if (fault === 0) throw unavailable('The store', 'before');
      const result = await store[method](...values);
      if (fault === 1) throw unavailable('The store', 'after');
      return result;
    };
  return overriding(store, { write: flaky('write'), compareAndSet: flaky('compareAndSet') });
}

/** A worker that believes it owns every partition, reads batches of any size, and can lose its store for good. */
function startWorker(pipeline, random) {
  let isDead = false;
  const flaky = flakyStore(pipeline.store, random);
  const alive =
    (method) =>
    (...values) =>
      isDead ? Promise.reject(unavailable('The store', 'killed')) : flaky[method](...values);
  const assigned = [0, 1];
  const log = overriding(pipeline.log, {
    join: () => ({ assigned: () => assigned, report: async () => {}, leave: async () => {} }),
    async read(...values) {
      const slices = await pipeline.log.read(...values);
      return slices.map((slice) => {
        const count = 1 + random(25);
        return count < slice.count ? { ...slice, count, next: slice.offsets[count] } : slice;
      });
    },
  });
  const store = overriding(pipeline.store, { write: alive('write'), compareAndSet: alive('compareAndSet') });
  const stop = pipeline.start({ log, store, tuning: { segmentOffsets: [15, 40, 1000][random(3)] } });
  return () => ((isDead = true), stop());
}

test.each(Object.keys(CASES).flatMap((name) => SEEDS.map((seed) => [name, seed])))(
  '%s agrees with its model in both layers (seed %i)',
  async (name, seed) => {
    const { model, ...settings } = CASES[name];
    const random = seeded(seed * 100 + name.length);
    const records = shuffled(random, 420, LATENESS);
    const expected = sorted(model(records));
    const pipeline = await openSteps(settings);
    let kill = startWorker(pipeline, random);
    let seen = [];
    for (let round = 0; round < 6; round++) {
      await pipeline.sendByKey(records.slice(round * 70, (round + 1) * 70));
      if (round % 2 === 0) await pipeline.drained();
      const rival = startWorker(pipeline, random);
      if (round === 2) await pipeline.archiveAll();
      if (round % 3 !== 0) await pipeline.runBatch({ reason: random(2) ? 'scheduled' : 'fold' });
      await kill();
      kill = rival;
      if (settings.table.measures) continue;
      const rows = sorted(await pipeline.query());
      expect(rows).toEqual(expect.arrayContaining(seen));
      for (const row of new Set((seen = rows))) {
        const count = (list) => list.filter((other) => other === row).length;
        expect(count(rows), row).toBeLessThanOrEqual(count(expected));
      }
    }
    await kill();
    await pipeline.finish();
    expect(expected.length).toBeGreaterThan(6);
    expect(sorted(await pipeline.query())).toEqual(expected);
    await pipeline.runBatch();
    expect(sorted(await pipeline.query())).toEqual(expected);
    expect(await pipeline.deadLetters()).toEqual([]);
  },
);
