/** What the operator does for a cluster, for one process: publishes the plans, and makes a worker of each role. */
import { mkdir } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import {
  publishJob,
  publishSource,
  publishTable,
  publishView,
  withdrawAbsent,
} from '../../backends/catalog/publish.ts';
import type { Kind } from '../../crds/kinds.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { JobPlan, SourcePlan } from '../../pipeline/plan.ts';
import { isStateful } from '../../pipeline/stateful/kinds.ts';
import { DEFAULT_STATE_BYTES } from '../../workers/history/replay.ts';
import { createIngestWorker } from '../../workers/ingest/worker.ts';
import { retry } from '../../workers/retry.ts';
import { createServeWorker } from '../../workers/serve/worker.ts';
import { createStreamWorker } from '../../workers/stream/worker.ts';
import type { Worker, WorkerContext } from '../../workers/worker.ts';
import { manifestOf, type Pipeline } from '../load-pipeline.ts';
import type { ScheduledTable } from './scheduler.ts';

export interface LocalSource {
  plan: SourcePlan;
  directory?: string;
}

/** Asking an embedded backend costs little, so workers may ask often. */
const LOCAL_TUNING = { pollMillis: 200 };

export async function publishAll(context: WorkerContext, pipeline: Pipeline, signal: AbortSignal): Promise<void> {
  const { sources, tables, jobs, views, manifests } = pipeline;
  const publish = (kind: Kind, name: string, attempt: () => Promise<void>): Promise<void> =>
    retry(attempt, context.logger, signal).catch((error: unknown) => {
      if (!(error instanceof HeadraceError) || error.retriable) throw error;
      const message = `${manifestOf(manifests, kind, name).locate([])}: ${error.message} Or start afresh with another --data.`;
      throw new HeadraceError(error.code, message, { cause: error });
    });
  for (const plan of sources) await publish('IngestSource', plan.name, () => publishSource(context, plan));
  for (const plan of tables) await publish('ServingTable', plan.name, () => publishTable(context, plan));
  for (const plan of jobs) await publish('StreamJob', plan.name, () => publishJob(context, plan));
  for (const plan of views) await publish('BatchView', plan.name, () => publishView(context, plan));
  const names = (plans: { name: string }[]): string[] => plans.map(({ name }) => name);
  const present = { sources: names(sources), tables: names(tables), jobs: names(jobs), views: names(views) };
  await retry(() => withdrawAbsent(context, present), context.logger, signal);
}

/** As on Kubernetes, a resource that is suspended or has no replicas does no work. */
function isActive({ manifests }: Pipeline, kind: Kind, name: string): boolean {
  const { suspend, replicas = 1 } = manifestOf(manifests, kind, name).resource.spec as {
    suspend?: boolean;
    replicas?: number;
  };
  return !suspend && replicas > 0;
}

export function activeJobs(pipeline: Pipeline): JobPlan[] {
  return pipeline.jobs.filter(({ name }) => isActive(pipeline, 'StreamJob', name));
}

export async function activeSources(pipeline: Pipeline): Promise<LocalSource[]> {
  const plans = pipeline.sources.filter(({ name }) => isActive(pipeline, 'IngestSource', name));
  return Promise.all(
    plans.map(async (plan) => {
      if (!plan.files?.directory) return { plan };
      const { file } = manifestOf(pipeline.manifests, 'IngestSource', plan.name);
      const directory = resolve(dirname(file), plan.files.directory.path);
      // A folder that cannot be made is reported by the worker that then fails to list it.
      await mkdir(directory, { recursive: true }).catch(() => undefined);
      return { plan, directory };
    }),
  );
}

/** Every table but those whose view is suspended. */
export function scheduledTables(pipeline: Pipeline): ScheduledTable[] {
  return pipeline.tables.flatMap(({ name: table }) => {
    const view = pipeline.views.find((plan) => plan.table === table);
    if (!view) return isActive(pipeline, 'ServingTable', table) ? [{ table }] : [];
    const path = view.export?.directory?.path;
    const exportDirectory = path && resolve(dirname(manifestOf(pipeline.manifests, 'BatchView', view.name).file), path);
    return isActive(pipeline, 'BatchView', view.name) ? [{ table, exportDirectory }] : [];
  });
}

export function createWorkers(
  context: WorkerContext,
  pipeline: Pipeline,
  watched: LocalSource[],
  alertWebhooks?: string[],
): Worker[] {
  const tables = pipeline.tables.map(({ name }) => name).filter((name) => isActive(pipeline, 'ServingTable', name));
  // The jobs share one heap here.
  const stateful = activeJobs(pipeline).filter(({ revision }) => isStateful(revision));
  const stateBytes = DEFAULT_STATE_BYTES / Math.max(1, stateful.length);
  return [
    createIngestWorker(context, watched),
    ...activeJobs(pipeline).map((job) => createStreamWorker(context, job, { ...LOCAL_TUNING, stateBytes })),
    createServeWorker(context, tables, { alertWebhooks }),
  ];
}
