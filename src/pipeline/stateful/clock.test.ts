import { expect, test } from 'vitest';
import { Clock } from './clock.ts';

const [SECOND, HOUR] = [1e6, 3600e6];
const NOW = 10_000 * HOUR;

test.each([
  ['the present', NOW],
  ['tomorrow', NOW + 23 * HOUR],
  ['half a day on', 12 * HOUR],
])('in a backfill, one record dated %s does not move an idle clock, until the input ends', (_, wrong) => {
  let clock = new Clock();
  for (let second = 0; second < 20; second++) {
    clock.observe(second === 16 ? wrong : second * SECOND, NOW);
    clock = new Clock(clock.save());
  }
  clock.tick({ idle: 2000 }, NOW);
  expect(clock.time).toBe(21 * SECOND);
  clock.tick({ release: true }, NOW);
  expect(clock.time).toBe(Math.min(wrong, NOW));
});
