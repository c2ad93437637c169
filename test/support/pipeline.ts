/** A whole pipeline in the test's own process, fed straight through its log. */
import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { expect, onTestFinished, vi } from 'vitest';
import { openArchive } from '../../src/backends/archive/open.ts';
import { Layouts } from '../../src/backends/catalog/layouts.ts';
import { recordsTopic } from '../../src/backends/catalog/names.ts';
import { publishJob, publishSource, publishTable, publishView } from '../../src/backends/catalog/publish.ts';
import { openEmbeddedLog } from '../../src/backends/log/embedded.ts';
import { openEmbeddedStore } from '../../src/backends/store/embedded.ts';
import { ResourceChecker } from '../../src/crds/check.ts';
import { describeProblem } from '../../src/crds/problem.ts';
import { envelopeEncoder } from '../../src/pipeline/envelope.ts';
import { Resolver } from '../../src/pipeline/resolve.ts';
import { jsonObject } from '../../src/pipeline/values.ts';
import { createArchiveWorker } from '../../src/workers/archive/worker.ts';
import { runBatch } from '../../src/workers/batch/run.ts';
import { listDeadLetters } from '../../src/workers/serve/dead-letter-list.ts';
import { readJobProgress } from '../../src/backends/catalog/job-progress.ts';
import { createContext } from '../../src/workers/worker.ts';
import { readPipelineStatus } from '../../src/workers/serve/pipeline-status.ts';
import { TableReader } from '../../src/workers/serve/table-reader.ts';
import { createStreamWorker } from '../../src/workers/stream/worker.ts';
import { scratch } from './command.ts';

export const logger = pino({ level: process.env.HEADRACE_LOG_LEVEL ?? 'silent' });
export const PATIENTLY = { timeout: 150_000, interval: 20 };

const checker = new ResourceChecker();
let resolver;

export function resource(kind, name, spec) {
  const checked = checker.check(
    structuredClone({ apiVersion: 'headrace.dev/v1alpha1', kind, metadata: { name }, spec }),
  );
  if (checked.faults) throw new Error(JSON.stringify(checked.faults));
  return checked.resource;
}

/** The source `events`, the job `job` and the table `table`. */
export function simple({ fields, sql = [], table, source = {} }) {
  return [
    resource('IngestSource', 'events', { http: {}, format: { type: 'json' }, fields, partitions: 3, ...source }),
    resource('StreamJob', 'job', { source: 'events', table: 'table', steps: [sql].flat().map((sql) => ({ sql })) }),
    resource('ServingTable', 'table', table),
  ];
}

export async function resolve(resources, configMaps) {
  return (await (resolver ??= Resolver.open())).resolve(resources, configMaps);
}

export async function plansOf(resources) {
  const { sources, tables, jobs, views } = await resolve(resources);
  const plans = (outcomes) =>
    [...outcomes.values()].map(({ plan, problems }) => plan ?? expect.fail(problems.map(describeProblem).join('\n')));
  return { sources: plans(sources), tables: plans(tables), jobs: plans(jobs), views: plans(views) };
}

export async function publish(backends, resources) {
  const plans = await plansOf(resources);
  for (const plan of plans.sources) await publishSource(backends, plan);
  for (const plan of plans.tables) await publishTable(backends, plan);
  for (const plan of plans.jobs) await publishJob(backends, plan);
  for (const plan of plans.views) await publishView(backends, plan);
  return plans;
}

export function rowsOf({ names, rows }) {
  return rows.map((cells) => JSON.parse(jsonObject(names, cells)));
}

/** Follows every page. */
export async function allPages(read, parameters = '') {
  const query = new URLSearchParams(parameters);
  const rows = [];
  for (;;) {
    const page = await read(query);
    rows.push(...rowsOf(page));
    if (page.next === null) return rows;
    query.set('cursor', page.next);
  }
}

export async function openPipeline(resources) {
  const backends = {
    log: await openEmbeddedLog(':memory:'),
    store: await openEmbeddedStore(':memory:'),
    archive: openArchive({ directory: scratch() }),
  };
  const stops = [];
  let line = 0;
  let closed;
  const pipeline = {
    ...createContext(backends, logger),
    plans: await publish(backends, resources),
    async apply(changed) {
      pipeline.plans = await publish(backends, changed);
    },
    /** A record is an object, or its raw text or bytes. Without a partition, they are dealt out in turn. */
    async send(records, { source = 'events', partition, layout = { type: 'json' } } = {}) {
      const envelope = envelopeEncoder(await new Layouts(backends.store).save(layout), 'test');
      const { partitions } = pipeline.plans.sources.find(({ name }) => name === source);
      const writes = Array.from({ length: partitions }, (_, at) => ({
        topic: recordsTopic(source),
        partition: at,
        records: [],
      }));
      for (const record of records) {
        const value = Buffer.from(
          typeof record === 'string' || Buffer.isBuffer(record) ? record : JSON.stringify(record),
        );
        writes[partition ?? line % partitions].records.push({ value, envelope: envelope(++line) });
      }
      await backends.log.append(writes.filter((write) => write.records.length > 0));
    },
    /** Returns the function that stops the worker. */
    start({ job = pipeline.plans.jobs[0], tuning = {}, ...replaced } = {}) {
      const controller = new AbortController();
      const quick = { pollMillis: 50, batchPeriodMillis: 1, ...tuning };
      const running = createStreamWorker({ ...createContext(backends, logger), ...replaced }, job, quick).run(
        controller.signal,
      );
      const stop = () => (controller.abort(), running);
      stops.push(stop);
      return stop;
    },
    /** Archives all that is in the log. */
    async archiveAll() {
      for (const source of pipeline.plans.sources) {
        const controller = new AbortController();
        const archiver = createArchiveWorker(createContext(backends, logger), source);
        const running = archiver.run(controller.signal);
        await archiver.flush().finally(() => (controller.abort(), running));
      }
    },
    /** One batch run, which waits for no worker. */
    runBatch({ table = 'table', signal = new AbortController().signal, tuning, context, ...options } = {}) {
      const quick = { pollMillis: 5, idleMillis: 0, closeMillis: 0, ...tuning };
      const run = { table, id: randomUUID(), reason: 'scheduled', tuning: quick, ...options };
      return runBatch({ ...createContext(backends, logger), ...context }, run, signal);
    },
    status: () => readPipelineStatus(backends),
    drained: () =>
      vi.waitUntil(
        async () =>
          (await Promise.all(pipeline.plans.jobs.map((job) => readJobProgress(backends, job)))).every(
            ({ lag }) => lag === 0,
          ),
        { ...PATIENTLY, interval: 50 },
      ),
    /** Sends the records, and runs every job until it has caught up. */
    async process(records, { tuning, ...options } = {}) {
      await pipeline.send(records, options);
      const workers = pipeline.plans.jobs.map((job) => pipeline.start({ job, tuning }));
      await pipeline.drained();
      await Promise.all(workers.map((stop) => stop()));
    },
    query: (parameters, table = 'table') => allPages((query) => reader.query(table, query), parameters),
    deadLetters: (parameters) => allPages((query) => listDeadLetters(backends.store, 'events', query), parameters),
    close: () =>
      (closed ??= Promise.all(stops.map((stop) => stop())).then(() =>
        Promise.all([backends.log.close(), backends.store.close()]),
      )),
  };
  const reader = new TableReader(createContext(backends, logger));
  onTestFinished(pipeline.close);
  return pipeline;
}

/** The backend, with some of its methods replaced. */
export function overriding(backend, methods) {
  return new Proxy(backend, { get: (target, name) => methods[name] ?? target[name]?.bind?.(target) ?? target[name] });
}
