/**
 * Kills and freezes file-ingest and stream workers under load, and reads throughout.
 * FAULTS and SEED choose a longer or another run: `npm run test:faults`.
 */
import { expect, test } from 'vitest';
import { expectExact, SEED, startTrial, suffer } from './trial.ts';

const FAULTS = Number(process.env.FAULTS ?? 6);

test('no count overshoots or goes back, and totals end exact', { timeout: (10 + FAULTS) * 60_000 }, async () => {
  const trial = await startTrial({ seed: SEED });
  await suffer(trial, ['totals', 'ingest', 'kept'], FAULTS);
  console.info(`${FAULTS} faults, ${await expectExact(trial)}`);
});

test('the same test sees an overshoot when the intent step is taken out', { timeout: 20 * 60_000 }, async () => {
  // The cache relies on the intent too, and would go wrong in another way first.
  const trial = await startTrial({
    seed: SEED,
    isCached: false,
    preload: new URL('without-intent.js', import.meta.url).href,
  });
  await suffer(trial, ['totals'], 60);
  expect(trial.violations()).toContainEqual(expect.stringMatching(/^overshoot/));
});
