/**
 * Kills and freezes batch runs at every phase, with other runs started meanwhile, while workers and the archiver die too.
 * ALTERNATIONS and SEED choose a longer or another run: `npm run test:faults`.
 */
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { requireHead } from '../../src/backends/catalog/head.ts';
import { requestRun, rollBack } from '../../src/backends/catalog/runs.ts';
import { runBatch } from '../../src/workers/batch/run.ts';
import { TableReader } from '../../src/workers/serve/table-reader.ts';
import { allPages, resource } from '../support/pipeline.ts';
import { expectExact, SEED, startTrial, strike } from './trial.ts';

const ALTERNATIONS = Number(process.env.ALTERNATIONS ?? 12);
const PHASES = ['cut', 'compute', 'write', 'computed', 'flip', 'clean'];
const TABLES = ['totals', 'kept'];
const VIEWS = TABLES.map((table) => resource('BatchView', table, { table, recompute: 'none' }));
const tuning = { leaseMillis: 2000, pollMillis: 50, closeMillis: 1500 };
const PRELOAD = new URL('fault-at-phase.js', import.meta.url).href;

test('no count overshoots or goes back while views alternate', { timeout: (10 + ALTERNATIONS) * 60_000 }, async () => {
  const trial = await startTrial({ seed: SEED, views: VIEWS });
  const { fleet, random } = trial;
  const struck = new Set();
  let alternations = 0;
  const alternate = async (table) => {
    // Some runs rebuild from the archive, and the others fold.
    if (random(5) === 0) await requestRun(fleet.store, table, 'rebuild');
    const { lastRun } = await runBatch(
      fleet,
      { table, id: randomUUID(), reason: 'scheduled', tuning },
      new AbortController().signal,
    );
    expect(lastRun.error).toBeUndefined();
    alternations++;
  };
  await trial.counted(1);
  for (let round = 0; alternations < ALTERNATIONS && trial.violations().length === 0; round++) {
    const table = TABLES[random(2)];
    const phase = PHASES[round % PHASES.length];
    const signal = (round + Math.floor(round / PHASES.length)) % 2 === 0 ? 'SIGSTOP' : 'SIGKILL';
    // A fold with nothing new writes no rows, and would never come to that phase.
    if (phase === 'write' || random(3) === 0) await requestRun(fleet.store, table, 'rebuild');
    const victim = fleet.start({ role: 'batch', table, tuning }, PRELOAD, { FAULT_PHASE: phase, FAULT_SIGNAL: signal });
    await victim.says(/^(struck)$/m);
    struck.add(`${signal} at ${phase}`);
    const workerFault =
      round % 3 === 0 && strike(trial, ['totals', 'archive', 'kept', 'ingest'][(round / 3) % 4], random(2) === 0);
    await alternate(table);
    if (random(3) === 0) await rollBack(fleet.store, table);
    await alternate(table);
    await victim.kill('SIGCONT');
    await workerFault;
  }
  const done = await expectExact(trial);
  expect(struck.size).toBeGreaterThanOrEqual(PHASES.length);

  // Two more runs leave nothing of the failed ones, and the views alone give the same answer.
  for (const table of [...TABLES, ...TABLES]) await alternate(table);
  await expectExact(trial);
  for (const table of TABLES) expect(await requireHead(fleet.store, table)).toMatchObject({ retired: [], layers: [] });
  console.info(`${alternations} alternations, ${struck.size} kinds of fault, ${done}`);
});

test('a run in four parts gives the rows of a run in one, also with a part killed while it writes', async () => {
  const views = TABLES.map((table) => resource('BatchView', table, { table, parallelism: 4 }));
  const trial = await startTrial({ seed: SEED, views });
  const { fleet } = trial;
  await trial.counted(6);
  await expectExact(trial);
  const reader = new TableReader(fleet, Date.now, 0);
  const rowsOf = (table) => allPages((query) => reader.query(table, query));
  for (const table of TABLES) {
    const whole = { table, id: randomUUID(), reason: 'scheduled', tuning };
    const { lastRun } = await runBatch(fleet, whole, new AbortController().signal);
    const expected = await rowsOf(table);

    const id = randomUUID();
    const part = (index, preload?) =>
      fleet.start({ role: 'batch', table }, preload, {
        HEADRACE_RUN: id,
        JOB_COMPLETION_INDEX: String(index),
        FAULT_PHASE: 'write',
        FAULT_SIGNAL: 'SIGKILL',
      }).ended;
    const first = await part(2, PRELOAD);
    expect(first.signal).toBe('SIGKILL');
    const parts = await Promise.all([0, 1, 2, 3].map((index) => part(index)));
    expect(parts.map(({ status }) => status)).toEqual([0, 0, 0, 0]);
    expect((await requireHead(fleet.store, table)).lastRun).toMatchObject({ id, records: lastRun.records });
    expect(await rowsOf(table)).toEqual(expected);
  }
});
