/**
 * Kills, freezes and rescales the jobs of monetization and gateways while their views alternate, and reads throughout.
 * FAULTS and SEED choose a longer or another run: `npm run test:faults`.
 */
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { rollBack } from '../../src/backends/catalog/runs.ts';
import { runBatch } from '../../src/workers/batch/run.ts';
import { startStatefulTrial } from './stateful-trial.ts';
import { SEED } from './trial.ts';

const FAULTS = Number(process.env.FAULTS ?? 3);
const SIGNALS = ['SIGKILL', 'SIGSTOP', 'SIGTERM'];
const JOBS = ['fines', 'counters', 'fines', 'counters', 'bookings'];
const timeout = (10 + FAULTS) * 60_000;

async function alternate({ fleet, random }, table, reason = random(3) === 0 ? 'fold' : 'scheduled') {
  const options = { table, id: randomUUID(), reason, tuning: { pollMillis: 50, closeMillis: 1500 } };
  const { lastRun } = await runBatch(fleet, options, new AbortController().signal);
  expect(lastRun.error).toBeUndefined();
}

test('no charge and no byte is missed, doubled or withdrawn', { timeout }, async () => {
  const trial = await startStatefulTrial({ seed: SEED });
  await trial.goesOn();
  for (let fault = 0; fault < FAULTS && trial.auditor.violations.length === 0; fault++) {
    const job = JOBS[fault % JOBS.length];
    const table = job === 'counters' ? 'traffic' : 'charges';
    await Promise.all([trial.strike(job, SIGNALS[fault % SIGNALS.length]), alternate(trial, table)]);
    if (trial.random(3) === 0) await rollBack(trial.fleet.store, table);
  }
  const { found, right } = await trial.finish();
  expect(found).toEqual(right);
  for (const table of ['charges', 'traffic']) await alternate(trial, table, 'scheduled');
  expect((await trial.finish()).found).toEqual(right);
  expect(trial.auditor.violations).toEqual([]);
  const fines = right.charges.filter((name) => name.includes('no-shows')).length;
  expect(fines).toBeGreaterThan(0);
  console.info(
    `${FAULTS} faults, ${right.charges.length} charges, ${fines} fines, ${trial.auditor.reads} reads of each table`,
  );
});

test.runIf(process.env.FAULTS)(
  'the same test sees bytes missed when saved state is not loaded',
  { timeout },
  async () => {
    const trial = await startStatefulTrial({ seed: SEED, preload: new URL('without-state.js', import.meta.url).href });
    await trial.goesOn();
    await trial.strike('counters', 'SIGTERM');
    const { found, right } = await trial.finish();
    expect(found.traffic).not.toEqual(right.traffic);
  },
);
