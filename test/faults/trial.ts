/** Worker processes under a load of files, with a reader that checks both tables throughout. */
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { listDeadLetters } from '../../src/workers/serve/dead-letter-list.ts';
import { readPipelineStatus } from '../../src/workers/serve/pipeline-status.ts';
import { TableReader } from '../../src/workers/serve/table-reader.ts';
import { scratch } from '../support/command.ts';
import { allPages, publish, resource } from '../support/pipeline.ts';
import { seeded } from '../support/random.ts';
import { openFleet } from './fleet.ts';
import { Auditor, KEPT_SQL, Ledger } from './ledger.ts';

export const SEED = Number(process.env.SEED ?? 1);
export const PATIENTLY = { timeout: 240_000, interval: 50 };
const DROP_MILLIS = 500;
/** The load pauses while this many files are unfinished, so that a slow machine is not buried. */
const MOST_UNFINISHED = 8;

const RESOURCES = [
  resource('IngestSource', 'events', {
    files: { directory: { path: '.' }, settle: '100ms' },
    format: { type: 'delimited' },
    fields: [
      { name: 'file', type: 'string' },
      { name: 'line', type: 'integer' },
      { name: 'amount', type: 'integer' },
    ],
    key: 'line',
  }),
  resource('StreamJob', 'totals', { source: 'events', table: 'totals' }),
  resource('ServingTable', 'totals', {
    key: ['file'],
    storage: { shards: 2 },
    measures: [
      { name: 'rows', function: 'count' },
      { name: 'amount', function: 'sum', column: 'amount' },
    ],
  }),
  resource('StreamJob', 'kept', { source: 'events', table: 'kept', steps: [{ sql: KEPT_SQL }] }),
  resource('ServingTable', 'kept', { key: ['file'], columns: ['line'], storage: { shards: 2 } }),
];

/** Each owner cuts batches and segments in its own way, so that a takeover seldom retraces the former owner's steps. */
function tuningFrom(random) {
  return { batchBytes: [20_000, 200_000, 2_000_000][random(3)], segmentOffsets: [1500, 9000, 200_000][random(3)] };
}

export async function startTrial({ preload, seed, views = [], backends, isOutageExpected = false, isCached = true }) {
  const random = seeded(seed);
  const fleet = openFleet(backends);
  const directory = scratch();
  const ledger = new Ledger(directory, seeded(seed + 1));
  const { sources, jobs } = await publish(fleet, [...RESOURCES, ...views]);
  const stream = (name) => () =>
    fleet.start({ role: 'stream', job: jobs.find((job) => job.name === name), tuning: tuningFrom(random) }, preload);
  const ingest = () => fleet.start({ role: 'ingest', source: sources[0], directory });
  const seats = Object.entries({ ingest, totals: stream('totals'), kept: stream('kept') }).flatMap(([role, begin]) =>
    [0, 1].map(() => ({ role, begin, worker: begin() })),
  );
  if (views.length > 0) {
    const begin = () =>
      fleet.start({ role: 'archive', source: sources[0], tuning: { flushMillis: 2000, mergeFiles: 3 } });
    seats.push({ role: 'archive', begin, worker: begin() });
  }
  const auditors = { totals: new Auditor(ledger.totals), kept: new Auditor(ledger.kept) };
  const reader = new TableReader(fleet);
  // Answers from memory and from the store must not go back on each other.
  const readers = [...(isCached ? [reader] : []), new TableReader(fleet, Date.now, 0)];
  const audit = async () => {
    for (const each of readers) auditors.totals.check(await allPages((query) => each.query('totals', query)));
    auditors.kept.check(await allPages((query) => reader.query('kept', query), 'groupBy=file'));
  };
  const finished = () =>
    [...ledger.totals].filter(
      ([file, { rows }]) =>
        auditors.totals.last.get(file)?.rows >= rows &&
        auditors.kept.last.get(file)?.count >= ledger.kept.get(file).count,
    );
  const violations = () => Object.values(auditors).flatMap((auditor) => auditor.violations);
  let [isLoading, isReading] = [true, true];
  const loading = (async () => {
    for (; isLoading; await delay(DROP_MILLIS))
      if (ledger.totals.size - finished().length < MOST_UNFINISHED) ledger.drop();
  })();
  const reading = (async () => {
    const passOver = (error) => expect(isOutageExpected && error.code, error.message).toBe('backend-unavailable');
    for (; isReading; await delay(150)) await audit().catch(passOver);
  })();
  /** Waits until the files that exist now, and `more` after them, are all counted. */
  const counted = (more) => {
    const wanted = ledger.totals.size + more;
    const check = () => {
      for (const { worker } of seats)
        if (worker.child.exitCode !== null) throw new Error(`A worker ended:\n${worker.output.stderr}`);
      return violations().length > 0 || finished()[wanted - 1]?.[0] === `f${wanted - 1}`;
    };
    return Promise.race([vi.waitUntil(check, PATIENTLY), reading]);
  };
  const stopLoad = () => ((isLoading = false), loading);
  const stop = () => ((isReading = false), Promise.all([stopLoad(), reading]));
  onTestFinished(async () => void (await stop()));
  return { random, fleet, ledger, seats, auditors, violations, audit, counted, stopLoad, stop };
}

/** A freeze lasts until newer files are counted, which takes a takeover. The former owner then wakes and writes on. */
export async function strike({ random, seats, counted }, role, isFreeze) {
  const candidates = seats.filter((candidate) => candidate.role === role);
  const seat = candidates[random(candidates.length)];
  await delay(random(2 * DROP_MILLIS));
  if (isFreeze) {
    seat.worker.child.kill('SIGSTOP');
    await counted(4);
    seat.worker.child.kill('SIGCONT');
  } else {
    await seat.worker.kill();
    seat.worker = seat.begin();
  }
  await counted(1);
}

export async function suffer(trial, roles, faults) {
  await trial.counted(1);
  for (let fault = 0; fault < faults && trial.violations().length === 0; fault++) {
    await strike(trial, roles[Math.floor(fault / 2) % roles.length], fault % 2 === 1);
  }
}

/** Ends the load, and checks that all is counted once and was never seen otherwise. Returns what was done. */
export async function expectExact(trial) {
  const { fleet, ledger, auditors } = trial;
  await trial.stopLoad();
  await trial.counted(0);
  await vi.waitUntil(async () => {
    const { sources, jobs } = await readPipelineStatus(fleet);
    return (
      trial.violations().length > 0 ||
      (sources[0].files.finished === ledger.totals.size && jobs.every(({ lag }) => lag === 0))
    );
  }, PATIENTLY);
  await trial.stop();
  await trial.audit();
  expect(trial.violations()).toEqual([]);
  expect(auditors.totals.last).toEqual(ledger.totals);
  expect(auditors.kept.last).toEqual(ledger.kept);
  const letters = await allPages((query) => listDeadLetters(fleet.store, 'events', query));
  expect(letters.map(({ raw }) => raw).sort()).toEqual(
    [...ledger.totals.keys()].map((file) => `${file},0,broken`).sort(),
  );
  return `${ledger.totals.size} files, ${ledger.records} records, ${auditors.totals.reads} reads of each table`;
}
