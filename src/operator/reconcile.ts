/** Reads a resource, runs the reconciler of its kind, and reports on it. */
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../pipeline/errors.ts';
import type { Context } from './context.ts';
import { REASONS } from './findings.ts';
import type { Address, LiveResource } from './kubernetes/objects.ts';
import { reconcileBatchView } from './reconcilers/batch-view.ts';
import { deleteResourceData, holdsFinalizer, setFinalizer } from './reconcilers/deletion.ts';
import { reconcileIngestSource } from './reconcilers/ingest-source.ts';
import { reconcileServingTable } from './reconcilers/serving-table.ts';
import { reconcileStreamJob } from './reconcilers/stream-job.ts';
import { eventFor, isNews, nextStatus, type Notice, type Report } from './status.ts';
import type { Verdict } from './work-queue.ts';

/** One that has failed is tried again too, and counts as an error. */
type Outcome = Verdict | 'failed' | 'gone';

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

/** Status says the same, so an Event that is lost is not worth a retry. */
async function announce(context: Context, resource: LiveResource, notice: Notice): Promise<void> {
  const { api, logger } = context;
  logger[notice.warning ? 'warn' : 'info']({ reason: notice.reason }, notice.message);
  await api.create(eventFor(resource, notice, context.now())).catch((error: unknown) => {
    logger.warn(`Cannot record an Event: ${messageOf(error)}`);
  });
}

async function tell(context: Context, resource: LiveResource, report: Report): Promise<Outcome> {
  const status = nextStatus(resource, report, context.now());
  if (!isDeepStrictEqual(status, resource.status)) await context.api.applyStatus(resource, status);
  const { finding, notices = [] } = report;
  const { warning, retry } = REASONS[finding.reason];
  for (const notice of notices) await announce(context, resource, notice);
  if (isNews(resource, finding)) await announce(context, resource, { ...finding, warning });
  if (finding.reason === 'ReconcileFailed' || finding.reason === 'BackendUnavailable') return 'failed';
  return report.retry || retry ? 'retry' : 'done';
}

async function finalize(context: Context, resource: LiveResource): Promise<Outcome> {
  if (!holdsFinalizer(resource)) return 'gone';
  const outcome = await deleteResourceData({ ...context, resource });
  if (!Array.isArray(outcome)) return tell(context, resource, outcome);
  await setFinalizer(context.api, resource, false);
  for (const notice of outcome) await announce(context, resource, notice);
  return 'gone';
}

export async function reconcile(context: Context, address: Address): Promise<Outcome> {
  // Not from the cache, which may not yet hold the last status written: an older lastGood would roll the pods back.
  const resource = await context.api.get<LiveResource>(address);
  if (!resource) return 'gone';
  if (resource.metadata.deletionTimestamp) return finalize(context, resource);
  await setFinalizer(context.api, resource, resource.spec.deletionPolicy === 'Delete');
  return tell(context, resource, await runReconciler(context, resource));
}
