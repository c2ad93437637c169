/** What the tests of ingest share: a source on given backends, a folder for it, and a plain reading of its log. */
import { randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import type { Backends } from '../../src/backends/backends.ts';
import { recordsTopic, topicsOf } from '../../src/backends/catalog/names.ts';
import { publishSource } from '../../src/backends/catalog/publish.ts';
import { openEmbeddedLog } from '../../src/backends/log/embedded.ts';
import type { Log, Write } from '../../src/backends/log/log.ts';
import { openEmbeddedStore } from '../../src/backends/store/embedded.ts';
import { decodeEnvelope, type Envelope } from '../../src/pipeline/envelope.ts';
import type { SourcePlan } from '../../src/pipeline/plan.ts';
import { ENVELOPE, partOf, VALUE } from '../../src/pipeline/slice.ts';
import { ingestOnce, type OnceInput } from '../../src/workers/ingest/ingest-once.ts';
import { createIngestWorker, readFileProgress } from '../../src/workers/ingest/worker.ts';
import { givenSecrets } from '../../src/workers/secrets.ts';
import { createContext } from '../../src/workers/worker.ts';

export type Logged = Envelope & { text: string; partition: number };

export const logger = pino({ level: 'silent' });

export const CALLS: SourcePlan = {
  name: 'calls',
  decoding: {
    format: { type: 'delimited' },
    fields: [
      { name: 'caller', type: 'string' },
      { name: 'seconds', type: 'integer' },
    ],
    timeZone: 'UTC',
  },
  key: 'caller',
  partitions: 3,
  retentionMillis: 86_400_000,
};

export function rowsOf(name: string, count: number): string[] {
  return Array.from({ length: count }, (_, at) => `${name}-${at},${at}`);
}

export function csv(rows: string[]): string {
  return ['caller,seconds', ...rows, ''].join('\n');
}

export function until<T>(check: () => Promise<T> | T): Promise<T> {
  return vi.waitFor(check, { timeout: 120_000, interval: 25 });
}

/** Opened once for a test file. */
export function embeddedBackends(): Backends {
  const backends = {} as Backends;
  let folder: string;
  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'headrace-ingest-'));
    backends.log = await openEmbeddedLog(join(folder, 'log.duckdb'));
    backends.store = await openEmbeddedStore(join(folder, 'store.duckdb'));
    await backends.store.prepare([]);
  });
  afterAll(async () => {
    await Promise.all([backends.log.close(), backends.store.close()]);
    await rm(folder, { recursive: true });
  });
  return backends;
}

export function overriding(log: Log, overrides: Partial<Log>): Log {
  return new Proxy(log, {
    get: (target, name: keyof Log) => overrides[name] ?? target[name].bind(target),
  });
}

/** The log, with something put in the way of every commit. */
export function aroundCommits(log: Log, around: (commit: () => Promise<void>, writes: Write[]) => Promise<void>): Log {
  return overriding(log, {
    async transactor(id) {
      const real = await log.transactor(id);
      return { commit: (writes) => around(() => real.commit(writes), writes), close: () => real.close() };
    },
  });
}

async function readLog(log: Log, topic: string): Promise<Logged[]> {
  const found: Logged[] = [];
  for (const { partition, earliest, end } of await log.bounds(topic)) {
    for (let offset = earliest; offset < end;) {
      const [slice] = await log.read(topic, [{ partition, offset }], { maxBytes: 8 << 20, maxWaitMillis: 100 });
      for (let at = 0; slice && at < slice.count; at++) {
        found.push({ ...decodeEnvelope(partOf(slice, at, ENVELOPE))!, text: `${partOf(slice, at, VALUE)}`, partition });
      }
      offset = slice?.next ?? offset;
    }
  }
  return found.sort((a, b) => (a.origin === b.origin ? a.line - b.line : a.origin < b.origin ? -1 : 1));
}

/** A source with a name of its own, which is cleared away when the test ends. */
export async function newSource(
  { log, store }: Backends,
  changes: Partial<SourcePlan> = {},
  reach: { directory?: string; secret?: Record<string, string> } = {},
) {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-files-'));
  const files = { directory: { path: folder }, settle: '10ms' };
  const plan: SourcePlan = { ...CALLS, files, name: `s${randomUUID().slice(0, 8)}`, ...changes };
  await publishSource({ log, store }, plan);
  const stops: (() => Promise<void>)[] = [];
  onTestFinished(async () => {
    await Promise.all(stops.map((stop) => stop()));
    await Promise.all(topicsOf(plan.name).map((topic) => log.deleteTopic(topic)));
    await rm(folder, { recursive: true, force: true });
  });
  const directory = reach.directory ?? folder;
  const context = createContext({ log, store }, logger, givenSecrets(new Map([['login', reach.secret ?? {}]])));
  /** Starts any part of a worker, and returns what stops it. */
  function start(run: (signal: AbortSignal) => Promise<void>) {
    const control = new AbortController();
    const running = run(control.signal);
    const stop = () => (control.abort(), running);
    stops.push(stop);
    return stop;
  }
  const records = () => readLog(log, recordsTopic(plan.name));
  return {
    plan,
    folder,
    records,
    context,
    /** The sum over its labels. */
    async metric(name: string) {
      const { values = [] } = (await context.meters.registry.getSingleMetric(name)?.get()) ?? {};
      return values.reduce((sum, { value }) => sum + value, 0);
    },
    /** The records that will count, sorted. */
    sound: async () => (await records()).flatMap(({ text, fault }) => (fault ? [] : text)).sort(),
    progress: () => readFileProgress(log, plan.name),
    /** All at once, so that no reader sees a part of it. */
    async write(name: string, content: string | Buffer) {
      const file = join(folder, name);
      await mkdir(dirname(file), { recursive: true });
      await writeFile(`${file}.part`, content);
      await rename(`${file}.part`, file);
      return file;
    },
    once: (input: OnceInput = { directory }, through = log, signal = new AbortController().signal) =>
      ingestOnce({ ...context, log: through }, plan, input, { signal }),
    start,
    /** Starts a worker, and returns what stops it. */
    watch: (through = log, source = plan) =>
      start((signal) => createIngestWorker({ ...context, log: through }, [{ plan: source, directory }]).run(signal)),
  };
}
