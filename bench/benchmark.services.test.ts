import { expect, test } from 'vitest';
import { openEmbeddedStore } from '../src/backends/store/embedded.ts';
import { Answer } from './answer.ts';
import { benchmark, ENGINES, settingsOf } from './benchmark.ts';
import { calibrate } from './calibrate.ts';
import { figuresOf } from './figures.ts';
import { report } from './report.ts';
import { SOLO_WORKS } from './solo.ts';
import { WORK_NAMES, WORKS } from './works.ts';

test.for(WORK_NAMES)('both engines give the right answer to a little of %s', async (name, { signal }) => {
  const result = await benchmark(WORKS[name], {
    kafka: process.env.HEADRACE_TEST_KAFKA!,
    cassandra: process.env.HEADRACE_TEST_CASSANDRA!,
    engines: ENGINES,
    rounds: 1,
    records: 6000,
    sparkOffsets: 2000,
    tell: () => undefined,
    signal,
  });
  expect(result.runs.map(({ engine }) => engine)).toEqual(['headrace', 'spark']);
  for (const { storedRows } of result.runs) expect(storedRows).toBeGreaterThan(0);
  if (name === 'smsc') expect(result.runs).toMatchObject([{ storedRows: 12_000 }, { storedRows: 12_000 }]);
  expect(report(result)).toContain("times spark's rate");
});

test.for(['rebuild', 'engines', 'partitions'])('%s gives the right answer to a few posts', async (name, { signal }) => {
  const settings = settingsOf({
    kafka: process.env.HEADRACE_TEST_KAFKA!,
    cassandra: process.env.HEADRACE_TEST_CASSANDRA!,
  });
  const { text } = await SOLO_WORKS[name].run({ settings, records: 6000, tell: () => undefined, signal });
  expect(text).toMatch(/was exact|gave the same rows/);
});

test.each([
  { what: 'a count', shape: { measures: [{ name: 'n', function: 'count' as const }] } },
  { what: 'a record', shape: { columns: ['n'] } },
])('the check notices $what that is missing, changed or repeated', async ({ shape }) => {
  const answer = new Answer({ name: 't', shape: { key: ['k'], ...shape }, storage: { rangeMillis: 1, shards: 1 } });
  answer.expect({ key: 'a', micros: 5, values: { n: 1 } });
  const store = await openEmbeddedStore(':memory:');
  async function check(table: string, values: string[]): Promise<number> {
    const rows = values.map((n, at) => ({ key: '["a"]', time: 5, origin: `${at}`, value: `["r","${n}"]`, version: 1 }));
    await store.prepare([table]);
    await store.write(table, new Map([['speed/1/0/0', rows]]));
    return answer.check(store, table);
  }
  expect(await check('right', ['1'])).toBe(1);
  for (const values of [[], ['2'], ['1', '1']]) {
    await expect(check(`wrong-${values.length}`, values)).rejects.toThrow('differs from the generator');
  }
  await store.close();
});

test('figures leave the first third out', () => {
  const batches = [
    { records: 100, millis: 9000, time: 10_000, cpuMillis: 5000 },
    { records: 100, millis: 200, time: 10_200, cpuMillis: 5100 },
    { records: 100, millis: 300, time: 10_500, cpuMillis: 5300 },
  ];
  expect(figuresOf({ batches, peakBytes: 3e6 })).toEqual({
    recordsPerSecond: 400,
    medianBatchMillis: 250,
    p95BatchMillis: 295,
    cpuMicrosPerRecord: 1500,
    peakMegabytes: 3,
  });
});

test.each([5000, 50_000, 400_000])('calibration from %d ends with batches just under a second', async (first) => {
  const millisAt = (offsets: number) => 400 + offsets / 200;
  const millis = millisAt(await calibrate(first, async (offsets) => millisAt(offsets)));
  expect(millis).toBeGreaterThanOrEqual(900);
  expect(millis).toBeLessThan(1000);
});
