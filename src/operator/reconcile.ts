/** Reads a resource, runs the reconciler of its kind, and reports on it. */
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../pipeline/errors.ts';
import type { Context } from './context.ts';
import { REASONS, type Finding } from './findings.ts';
import type { Address, LiveResource } from './kubernetes/objects.ts';
import { reconcileBatchView } from './reconcilers/batch-view.ts';
import { reconcileIngestSource } from './reconcilers/ingest-source.ts';
import { reconcileServingTable } from './reconcilers/serving-table.ts';
import { reconcileStreamJob } from './reconcilers/stream-job.ts';
import { eventFor, isNews, nextStatus, type Report } from './status.ts';
import type { Verdict } from './work-queue.ts';

function runReconciler(context: Context, resource: LiveResource): Promise<Report> {
  switch (resource.kind) {
    case 'IngestSource':
      return reconcileIngestSource({ ...context, resource });
    case 'StreamJob':
      return reconcileStreamJob({ ...context, resource });
    case 'ServingTable':
      return reconcileServingTable({ ...context, resource });
    case 'BatchView':
      return reconcileBatchView({ ...context, resource });
  }
}

/** The condition says the same, so an Event that is lost is not worth a retry. */
async function announce(context: Context, resource: LiveResource, finding: Finding): Promise<void> {
  const { api, logger } = context;
  logger[REASONS[finding.reason].warning ? 'warn' : 'info']({ reason: finding.reason }, finding.message);
  await api.create(eventFor(resource, finding, context.now())).catch((error: unknown) => {
    logger.warn(`Cannot record an Event: ${messageOf(error)}`);
  });
}

export async function reconcile(context: Context, address: Address): Promise<Verdict | 'gone'> {
  // Not from the cache, which may not yet hold the last status written: an older lastGood would roll the pods back.
  const resource = await context.api.get<LiveResource>(address);
  if (!resource || resource.metadata.deletionTimestamp) return 'gone';

  const report = await runReconciler(context, resource);
  const status = nextStatus(resource, report, context.now());
  if (!isDeepStrictEqual(status, resource.status)) await context.api.applyStatus(resource, status);
  if (isNews(resource, report.finding)) await announce(context, resource, report.finding);
  return report.retry || REASONS[report.finding.reason].retry ? 'retry' : 'done';
}
