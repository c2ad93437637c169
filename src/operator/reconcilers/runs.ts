/** Starts, stops and removes a table's Jobs. Its BatchView does that, or the ServingTable while it has none. */
import type { Head } from '../../backends/catalog/head.ts';
import { dueRun } from '../../backends/catalog/runs.ts';
import { readView } from '../../backends/catalog/view.ts';
import { hasCode } from '../../pipeline/errors.ts';
import { requestedJob, templateId } from '../desired/jobs.ts';
import type { BatchWorkload } from '../desired/workload.ts';
import type { Job } from '../kubernetes/objects.ts';
import { hasStatus } from '../kubernetes/transport.ts';
import { activeJobs, judgeRuns, planJobs } from '../runs.ts';
import { isSound, type Report } from '../status.ts';
import { viewNotices, viewsOf } from '../views.ts';
import { timestamp } from '../wording.ts';
import type { Pass } from './pass.ts';

type RunsPass = Pass<'BatchView' | 'ServingTable'>;

/** The cache may not yet show a Job that the pass before made. */
async function startOnce({ api }: RunsPass, job: Job): Promise<void> {
  await api.create(job).catch((error: unknown) => {
    if (!hasStatus(error, 409)) throw error;
  });
}

/** A deadline that has passed fails a Job for good, and leaves it as the record of its request. */
async function stop({ api }: RunsPass, { apiVersion, kind, metadata: { name, namespace, uid } }: Job): Promise<void> {
  await api.apply({ apiVersion, kind, metadata: { name, namespace, uid }, spec: { activeDeadlineSeconds: 1 } });
}

/** A view is read only when it has become the active one. */
async function builtAt(
  { resource: { metadata, status }, pipelines }: RunsPass,
  { active, plan }: Head,
): Promise<string | undefined> {
  if (active === 0) return undefined;
  if (status?.active === active && status.table === plan.name && status.activeBuiltAt) return status.activeBuiltAt;
  try {
    return timestamp(
      (await pipelines.use(metadata.namespace, ({ store }) => readView(store, plan.name, active))).finishedAt,
    );
  } catch (error) {
    // A later one has taken its place, which the next pass reports.
    if (hasCode(error, 'view-gone')) return undefined;
    throw error;
  }
}

/** Adds the table's views and runs to the report. */
export async function tendRuns(pass: RunsPass, report: Report, workload: BatchWorkload, head: Head): Promise<Report> {
  const { resource: owner, installation, caches } = pass;
  const { namespace } = owner.metadata;
  const due = await pass.pipelines.use(namespace, ({ store }) => dueRun(store, head));
  const facts = { head, due, jobs: caches.jobsOf(namespace, head.plan.name), pods: caches.pods(namespace) };
  const inputs = { owner, workload, installation };
  const now = pass.now().getTime();
  const changes = planJobs(facts, { suspended: owner.spec.suspend ?? false, template: templateId(inputs), now });
  for (const job of changes.stop) await stop(pass, job);
  for (const job of changes.remove) await pass.api.remove(job);
  if (changes.start !== undefined) await startOnce(pass, requestedJob(inputs, changes.start));

  const views = {
    ...viewsOf(head, now),
    activeBuiltAt: await builtAt(pass, head),
    job: activeJobs(facts.jobs)[0]?.metadata.name,
  };
  return {
    ...report,
    finding: isSound(report) ? judgeRuns(report.finding, facts) : report.finding,
    fields: { ...report.fields, ...views },
    notices: [...(report.notices ?? []), ...viewNotices(owner.status, views)],
  };
}
