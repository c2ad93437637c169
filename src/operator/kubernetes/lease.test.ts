import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { logger } from '../../../test/support/pipeline.ts';
import { Election } from './lease.ts';
import { ApiError } from './transport.ts';

vi.mock('../../workers/retry.ts', () => ({
  pause: (millis: number, signal: AbortSignal) =>
    new Promise((resolve) => {
      setTimeout(resolve, signal.aborted ? 0 : millis);
      signal.addEventListener('abort', resolve);
    }),
}));

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Candidates for one Lease, on a server that checks versions. It fails the test if two ever lead at once. */
function openElection(...names: string[]) {
  let lease;
  const [leaders, cutOff, stops] = [new Set(), new Set(), new Map()];
  const terms: string[] = [];
  for (const identity of names) {
    const reach = (work) => async (given) => {
      await Promise.resolve();
      if (cutOff.has(identity)) throw new Error('no route');
      return structuredClone(work(given));
    };
    const write = (given) => {
      if (given.metadata.resourceVersion !== lease?.metadata.resourceVersion) throw new ApiError(409, 'conflict');
      return (lease = {
        ...given,
        metadata: { resourceVersion: String(Number(lease?.metadata.resourceVersion ?? 0) + 1) },
      });
    };
    const api = { get: reach(() => lease), create: reach(write), replace: reach(write) };
    const lead = (term: AbortSignal) => {
      terms.push(leaders.size === 0 ? identity : `${identity} beside ${[...leaders].join()}`);
      leaders.add(identity);
      return new Promise<void>((resolve) =>
        term.addEventListener('abort', () => resolve(void leaders.delete(identity))),
      );
    };
    stops.set(identity, new AbortController());
    void new Election({ api, namespace: 'n', name: 'l', identity, logger }).run(lead, stops.get(identity).signal);
  }
  return { leaders, terms, cutOff, stops };
}

test('one of several leads, for as long as it renews', async () => {
  const { terms } = openElection('a', 'b', 'c');
  await vi.advanceTimersByTimeAsync(600_000);
  expect(terms).toEqual(['a']);
});

test('a leader that is cut off stops before another starts, and leads again later', async () => {
  const { terms, leaders, cutOff } = openElection('a', 'b');
  await vi.advanceTimersByTimeAsync(5000);
  cutOff.add('a');
  await vi.advanceTimersByTimeAsync(16_000);
  expect([...leaders]).toEqual(['b']);
  cutOff.clear();
  cutOff.add('b');
  await vi.advanceTimersByTimeAsync(18_000);
  expect(terms).toEqual(['a', 'b', 'a']);
});

test('a leader that shuts down is followed at the next try', async () => {
  const { terms, stops } = openElection('a', 'b');
  await vi.advanceTimersByTimeAsync(5000);
  stops.get('a').abort();
  await vi.advanceTimersByTimeAsync(2000);
  expect(terms).toEqual(['a', 'b']);
});
