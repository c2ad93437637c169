import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { drain, gate } from './pool.ts';

test('after a failure, draining starts nothing more, and rejects only when nothing is in flight', async () => {
  const finished: number[] = [];
  const draining = drain([1, 2, 3, 4, 5], 3, async (item) => {
    if (item === 2) throw new Error('the second failed');
    await nextTurn();
    finished.push(item);
  });
  await expect(draining).rejects.toThrow('the second failed');
  expect(finished).toEqual([1, 3]);
});

test('a gate keeps to its width, and failures give their place back', async () => {
  const admit = gate(2);
  let [running, most, started] = [0, 0, 0];
  async function work(): Promise<void> {
    started++;
    most = Math.max(most, ++running);
    await nextTurn();
    running--;
    throw new Error('failed');
  }
  await Promise.allSettled(Array.from({ length: 9 }, () => admit(work)));
  expect({ most, started }).toEqual({ most: 2, started: 9 });
});
