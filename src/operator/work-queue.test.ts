import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WorkQueue, type Verdict } from './work-queue.ts';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** Each handling takes `millis`. `starts` holds KEY@TIME. */
function startQueue(verdict: (key: string) => Verdict, { concurrency = 2, millis = 0 } = {}) {
  const starts: string[] = [];
  const errors: unknown[] = [];
  const queue = new WorkQueue({
    concurrency,
    onError: (_, error) => errors.push(error),
    async handle(key) {
      starts.push(`${key}@${Date.now()}`);
      if (millis > 0) await new Promise((resolve) => setTimeout(resolve, millis));
      return verdict(key);
    },
  });
  queue.start();
  return { queue, starts, errors };
}

test('handles keys in order, no more at once than it may, and a waiting key once', async () => {
  const { queue, starts } = startQueue(() => 'done', { millis: 10 });
  for (const key of ['a', 'b', 'c', 'd', 'c', 'e', 'c']) queue.add(key);
  await vi.runAllTimersAsync();
  expect(starts).toEqual(['a@0', 'b@0', 'c@10', 'd@10', 'e@20']);
});

test('a key that is added while it is handled comes again afterwards, and holds up no other', async () => {
  const { queue, starts } = startQueue(() => 'done', { millis: 10 });
  queue.add('a');
  await vi.advanceTimersByTimeAsync(3);
  for (const key of ['a', 'a', 'b']) queue.add(key);
  await vi.runAllTimersAsync();
  expect(starts).toEqual(['a@0', 'b@3', 'a@10']);
});

test('the pause of a failing key doubles up to 30 s', async () => {
  const { queue, starts } = startQueue(() => 'retry');
  queue.add('a');
  await vi.advanceTimersByTimeAsync(100_000);
  expect(starts).toEqual([0, 250, 750, 1750, 3750, 7750, 15_750, 31_750, 61_750, 91_750].map((time) => `a@${time}`));
});

test('each key has its own pause, which adding ends and success resets', async () => {
  let verdict: Verdict = 'retry';
  const { queue, starts } = startQueue(() => verdict);
  queue.add('a');
  await vi.advanceTimersByTimeAsync(2000);
  starts.length = 0;
  queue.add('b');
  await vi.advanceTimersByTimeAsync(300);
  expect(starts.splice(0)).toEqual(['b@2000', 'b@2250']);

  verdict = 'done';
  queue.add('a');
  await vi.advanceTimersByTimeAsync(7700);
  expect(starts.splice(0)).toEqual(['a@2300', 'b@2750']);

  verdict = 'retry';
  queue.add('a');
  await vi.advanceTimersByTimeAsync(300);
  expect(starts).toEqual(['a@10000', 'a@10250']);
});

test('reports what a handler throws, and retries', async () => {
  const failure = new Error('refused');
  const { queue, starts, errors } = startQueue(() => {
    if (Date.now() === 0) throw failure;
    return 'done';
  });
  queue.add('a');
  await vi.runAllTimersAsync();
  expect([starts, errors]).toEqual([['a@0', 'a@250'], [failure]]);
});

test('stopping waits for the work in hand, starts no more and leaves no timer', async () => {
  const { queue, starts } = startQueue(() => 'retry', { concurrency: 1, millis: 10 });
  queue.add('a');
  queue.add('b');
  const stoppedAt = queue.stop().then(() => Date.now());
  await vi.advanceTimersByTimeAsync(20);
  expect([await stoppedAt, starts, vi.getTimerCount()]).toEqual([10, ['a@0'], 0]);
});
