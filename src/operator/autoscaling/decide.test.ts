/** The autoscaler against a simulated job: a queue, pods that take time to start, and noise. */
import { describe, expect, test } from 'vitest';
import { seeded } from '../../../test/support/random.ts';
import { decide } from './decide.ts';
import { scalingNotices } from './job-size.ts';

const POLICY = { minReplicas: 1, maxReplicas: 16, targetLag: '10s', scaleDownAfter: '5m' };
const START = Date.UTC(2026, 0, 1);

function simulate({ seconds, input, capacity = (pods) => 2000 * pods, policy = {}, partitions = 32, seed = 1 }) {
  const random = seeded(seed);
  const noisy = (rate) => Math.round(rate * (0.85 + random(31) / 100));
  const job = { end: 0, written: 0, pods: 1, readyAt: 0 };
  const [ends, samples, changes, notices, lags] = [[0], [], [], [], []];
  let [state, writes] = [undefined, 0];
  for (let second = 1; second <= seconds; second++) {
    ends.push((job.end += noisy(input(second))));
    if (state && second >= job.readyAt) job.pods = state.replicas;
    // Nothing is done in the second of a rebalance.
    if (second !== job.readyAt) job.written = Math.min(job.end, job.written + noisy(capacity(job.pods, second)));
    const lagSeconds = job.written === job.end ? 0 : second - ends.findLastIndex((end) => end <= job.written);
    lags.push(lagSeconds);
    if (second % 2 === 1) continue;
    const now = START + second * 1000;
    samples.push({ at: now, end: job.end, written: job.written, lagSeconds, readyPods: job.pods });
    const situation = { policy: { ...POLICY, ...policy }, partitions, replicas: 1, samples: samples.slice(-200), now };
    const next = decide({ ...situation, former: state });
    if (state && next.replicas !== state.replicas) {
      changes.push({ second, replicas: next.replicas });
      job.readyAt = second + (next.replicas > state.replicas ? 8 : 1);
    }
    notices.push(...scalingNotices(state, next));
    writes += Number(JSON.stringify(next) !== JSON.stringify(state));
    state = next;
  }
  const counts = [1, ...changes.map(({ replicas }) => replicas)];
  const directions = counts.slice(1).map((count, at) => Math.sign(count - counts[at]));
  const turns = directions.slice(1).filter((direction, at) => direction !== directions[at]).length;
  return { state, changes, counts, turns, notices, lags, writes };
}

const step = (low, high) => (second) => (second > 600 && second <= 1800 ? high : low);

describe.each([1, 2, 3, 4, 5])('with noise %i', (seed) => {
  test('a sevenfold step goes up fast and down slowly, and turns once', () => {
    const { changes, counts, turns, lags, writes } = simulate({ seconds: 3600, input: step(1000, 7000), seed });
    expect([turns, counts.at(-1)]).toEqual([1, 1]);
    expect(changes[0].second).toBeLessThan(630);
    // 7,000 a second needs four pods of 2,000.
    expect(Math.max(...counts)).toBeGreaterThanOrEqual(4);
    expect(Math.max(...counts)).toBeLessThanOrEqual(6);
    expect(Math.max(...lags.slice(800))).toBeLessThanOrEqual(10);
    expect(writes).toBeLessThan(12);
  });

  test('a load that swings every minute leaves the count alone', () => {
    const input = (second) => (Math.floor(second / 60) % 2 === 0 ? 6000 : 500);
    const { changes } = simulate({ seconds: 7200, input, seed });
    expect(changes.filter(({ second }) => second > 1200)).toEqual([]);
  });

  test('it stops at the first step that adds nothing, and says so once', () => {
    const capacity = (pods, second) => (second > 500 && second < 530 ? 3200 : Math.min(2000 * pods, 2100));
    const { counts, notices, state } = simulate({ seconds: 1500, input: () => 3000, capacity, seed });
    expect(counts).toHaveLength(2);
    expect(notices.map(({ reason }) => reason)).toEqual(['ScaledUp', 'NoGain']);
    expect(state.message).toMatch(/^More pods add no throughput: \d do [\d,]+ records a second, and 1 did [\d,]+\./);
  });
});

test.each([
  [{ policy: { maxReplicas: 2 } }, 'the 2 pods that maxReplicas allows'],
  [{ partitions: 2 }, "the 2 pods that the source's partitions allow"],
])('%j bounds it', (bounds, words) => {
  const { state } = simulate({ seconds: 300, input: () => 9000, ...bounds });
  expect(state).toMatchObject({ replicas: 2, reason: 'AtMaximum', message: expect.stringContaining(words) });
});

test('an outage adds no pod while it lasts', () => {
  const { counts, state } = simulate({
    seconds: 600,
    input: () => 500,
    capacity: (_, second) => (second > 60 ? 0 : 2000),
  });
  expect([counts, state.reason]).toEqual([[1], 'NoProgress']);
});

test('a short backlog that the pods will soon clear adds none', () => {
  const input = (second) => (second === 100 ? 40_000 : 100);
  expect(simulate({ seconds: 600, input }).counts).toEqual([1]);
});

test('it goes to zero when the source is quiet, and comes back for one record', () => {
  const input = (second) => (second < 100 ? 50 : Number(second === 1001));
  const { changes, notices } = simulate({ seconds: 1100, input, policy: { minReplicas: 0 } });
  expect(changes).toEqual([
    { second: 400, replicas: 0 },
    { second: 1002, replicas: 1 },
  ]);
  expect(notices.map(({ message }) => message)).toEqual([
    'From 1 to 0 pods: no record has arrived for 5m.',
    'From 0 to 1 pod: 1 record arrived.',
  ]);
});
