import { beforeEach, expect, it, vi } from 'vitest';
import { startProgress } from './progress.ts';

beforeEach(() => void vi.stubEnv('TERM', 'xterm'));

function drawn(isTTY: boolean, label: string, millis: number): string[] {
  const written: string[] = [];
  let now = 0;
  const progress = startProgress(label, 'bytes', { isTTY, write: (text) => written.push(text) }, () => now);
  progress.update(0, 8e6);
  now = millis;
  progress.update(2e6, 8e6);
  progress.finish();
  return written;
}

it('shows the share, the rate and the time left, and then wipes its line', () => {
  expect(drawn(true, 'a\x1b.csv', 1000)).toEqual([
    `\r\x1b[Ka?.csv [======${' '.repeat(18)}] 25% of 8.0 MB, 2.0 MB/s, 3s left`,
    '\r\x1b[K',
  ]);
});

it('shows nothing off a terminal, or for quick work', () => {
  expect([...drawn(false, 'a.csv', 1000), ...drawn(true, 'a.csv', 10)]).toEqual([]);
});
