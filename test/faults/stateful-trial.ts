/** The examples monetization and gateways on worker processes, under load, with a reader that checks them throughout. */
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';
import { generateReports } from '../../examples/gateways/generate.js';
import { generateUses } from '../../examples/monetization/generate.js';
import { feedId } from '../../src/backends/catalog/checkpoint.ts';
import { Layouts } from '../../src/backends/catalog/layouts.ts';
import { recordsTopic } from '../../src/backends/catalog/names.ts';
import { publishJob, publishSource, publishTable } from '../../src/backends/catalog/publish.ts';
import { readCheckpoint } from '../../src/backends/catalog/runs.ts';
import { loadPipeline } from '../../src/cli/load-pipeline.ts';
import { LogWrites } from '../../src/workers/ingest/log-writes.ts';
import { tickAll } from '../../src/workers/ingest/ticks.ts';
import { listDeadLetters } from '../../src/workers/serve/dead-letter-list.ts';
import { TableReader } from '../../src/workers/serve/table-reader.ts';
import { chargeName, chargesOf, trafficIn, trafficOf } from '../steps/examples.ts';
import { ROOT } from '../support/command.ts';
import { allPages } from '../support/pipeline.ts';
import { seeded } from '../support/random.ts';
import { openFleet } from './fleet.ts';
import { PATIENTLY } from './trial.ts';

const JOBS = ['fines', 'counters', 'bookings'];
const LAYOUTS = {
  rooms: { type: 'delimited', separator: ',', quoted: true, header: null },
  counters: { type: 'json' },
};
const LOAD_MILLIS = 400;
const MOST_REST_MILLIS = 5000;
/** The load pauses this many records after each wait for the jobs began, so that a slow machine is not buried. */
const MOST_AHEAD = 800;

async function publishExamples(fleet) {
  const pipeline = await loadPipeline(
    ['monetization', 'gateways'].map((name) => join(ROOT, 'examples', name, 'pipeline.yaml')),
  );
  const sources = pipeline.sources.filter(({ name }) => name in LAYOUTS);
  const jobs = pipeline.jobs.filter(({ name }) => JOBS.includes(name));
  for (const plan of sources) await publishSource(fleet, plan);
  for (const plan of pipeline.tables) await publishTable(fleet, plan);
  for (const plan of jobs) await publishJob(fleet, plan);
  for (const layout of Object.values(LAYOUTS)) await new Layouts(fleet.store).save(layout);
  return { sources, jobs };
}

/** A result is final when it appears, so it is always among those of the records sent so far. */
function auditorOf(reader, sent) {
  const auditor = { violations: [], reads: 0, charges: new Map(), traffic: {} };
  auditor.audit = async () => {
    const rows = await allPages((query) => reader.query('charges', query));
    const traffic = trafficIn(await allPages((query) => reader.query('traffic', query)));
    const charges = new Map(rows.map((row) => [chargeName(row), row.id]));
    const [rightCharges, rightTraffic] = [new Set(chargesOf(sent.rooms).map(chargeName)), trafficOf(sent.counters)];
    const note = (violation) => auditor.violations.push(violation);
    if (charges.size < rows.length) note('doubled: a charge is there twice');
    for (const name of charges.keys()) if (!rightCharges.has(name)) note(`invented: ${name}`);
    for (const [name, id] of auditor.charges) if (charges.get(name) !== id) note(`withdrawn: ${name}`);
    for (const [name, bytes] of Object.entries(traffic)) if (!(bytes <= rightTraffic[name])) note(`overshoot: ${name}`);
    for (const [name, bytes] of Object.entries(auditor.traffic))
      if (!(traffic[name] >= bytes)) note(`went back: ${name}`);
    Object.assign(auditor, { charges, traffic, reads: auditor.reads + 1 });
  };
  return auditor;
}

export async function startStatefulTrial({ seed, preload }) {
  const random = seeded(seed);
  const fleet = openFleet();
  const { sources, jobs } = await publishExamples(fleet);
  const schedule = { seed, count: Infinity, rate: 1, start: Date.UTC(2026, 1, 28, 23) };
  const generators = { rooms: generateUses(schedule), counters: generateReports(schedule) };
  const sent = { rooms: [], counters: [] };
  const begin = (name) => {
    const tuning = { batchBytes: [5000, 200_000][random(2)], segmentOffsets: [40, 300, 200_000][random(3)] };
    return fleet.start({ role: 'stream', job: jobs.find((job) => job.name === name), tuning }, preload);
  };
  const workers = Object.fromEntries(JOBS.map((name) => [name, [begin(name)]]));
  fleet.start({ role: 'archive', source: sources.find(({ name }) => name === 'rooms'), tuning: { flushMillis: 3000 } });

  let allowed = MOST_AHEAD;
  async function load() {
    if (sent.rooms.length >= allowed) return;
    for (const source of sources) {
      const records = Array.from({ length: 20 + random(40) }, () => generators[source.name].next().value);
      const writes = new LogWrites(source, source.partitions);
      const raw = records.map((record) => ({ bytes: Buffer.from(record.line), line: sent[source.name].push(record) }));
      writes.add(raw, LAYOUTS[source.name], 'load');
      await fleet.log.append(writes.writes());
      if (random(4) === 0) await tickAll(fleet.log, source.name, { idle: 1000 });
    }
  }

  /** Waits until each partition of each job is written as far as the log now goes. */
  async function caughtUp() {
    for (const job of jobs) {
      const topic = recordsTopic(job.source);
      const feed = feedId(job, (await fleet.log.describeTopic(topic)).incarnation);
      for (const { partition, end } of await fleet.log.bounds(topic)) {
        await vi.waitUntil(
          async () => {
            for (const { child, output } of Object.values(workers).flat()) {
              if (child.exitCode !== null) throw new Error(`A worker ended:\n${output.stderr}`);
            }
            return ((await readCheckpoint(fleet.store, feed, partition))?.written ?? 0) >= end;
          },
          { ...PATIENTLY, interval: 250 },
        );
      }
    }
  }

  const auditor = auditorOf(new TableReader(fleet), sent);
  let isGoing = true;
  const repeat = async (work) => {
    // Slow work rests for longer, so that it leaves the workers most of the machine.
    for (let began = Date.now(); isGoing; began = Date.now()) {
      await work();
      await delay(Math.min(MOST_REST_MILLIS, Math.max(LOAD_MILLIS, 3 * (Date.now() - began))));
    }
  };
  const going = Promise.all([repeat(load), repeat(auditor.audit)]);
  const stop = () => ((isGoing = false), going);
  onTestFailed(() => {
    for (const [name, own] of Object.entries(workers))
      for (const { output } of own) console.error(name, output.stderr.slice(-1500));
  });
  onTestFinished(async () => void (await stop()));

  return {
    fleet,
    random,
    auditor,
    /** Waits for records that have yet to be sent. */
    async goesOn() {
      const wanted = sent.rooms.length + 100;
      allowed = sent.rooms.length + MOST_AHEAD;
      await Promise.race([vi.waitUntil(() => sent.rooms.length >= wanted, PATIENTLY).then(caughtUp), going]);
    },
    /** The oldest worker of the job is struck, and another takes over. */
    async strike(name, signal) {
      // Those that were woken stay for a while. With more workers than partitions, the new one might get none.
      while (workers[name].length > 2) await workers[name].shift().kill('SIGTERM');
      workers[name].push(begin(name));
      await vi.waitUntil(() => workers[name].at(-1).output.stderr.includes('Claimed partitions'), PATIENTLY);
      const victim = workers[name].shift();
      allowed = sent.rooms.length + MOST_AHEAD;
      await delay(LOAD_MILLIS + random(LOAD_MILLIS));
      victim.child.kill(signal);
      await this.goesOn();
      if (signal !== 'SIGSTOP') return;
      workers[name].push(victim);
      victim.child.kill('SIGCONT');
    },
    /** Ends the load, and gives the final answers beside the right ones. */
    async finish() {
      await stop();
      for (const { name } of sources) await tickAll(fleet.log, name, { release: true });
      await caughtUp();
      await auditor.audit();
      for (const { name } of sources)
        expect(await allPages((query) => listDeadLetters(fleet.store, name, query))).toEqual([]);
      return {
        found: { charges: [...auditor.charges.keys()].sort(), traffic: auditor.traffic },
        right: { charges: chargesOf(sent.rooms).map(chargeName).sort(), traffic: trafficOf(sent.counters) },
      };
    },
  };
}
