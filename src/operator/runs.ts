/**
 * What to do about a table's Jobs, and what they say about its runs.
 *
 * The Job of a request is the record that it was tried. It is kept for as long as the request is due, so a request that
 * has failed is not started again, even by another operator process, until someone deletes the Job or asks anew.
 */
import type { Head } from '../backends/catalog/head.ts';
import { ROLLED_BACK } from '../backends/catalog/runs.ts';
import { JOB_UID_LABEL, REQUEST_LABEL, TEMPLATE_ANNOTATION } from './desired/names.ts';
import type { Finding } from './findings.ts';
import type { Job, JobCondition, Pod } from './kubernetes/objects.ts';
import { lastFailure, obstacleOf, withObstacle } from './pod-trouble.ts';

/** The finished Jobs of requests that are kept for their logs. A CronJob removes its own. */
const KEPT_JOBS = 2;
/** Long enough for any head that was read before a Job ended to be out of use. */
const SETTLED_MILLIS = 60_000;

export interface RunFacts {
  head: Pick<Head, 'lastRun' | 'lastSuccessStartedAt'>;
  /** What dueRun gives. */
  due: string | undefined;
  /** All of the table's, whoever made them, and their pods. */
  jobs: Job[];
  pods: Pod[];
}

export interface JobChanges {
  /** The request to start a Job for. */
  start?: string;
  /** To be failed now, with no more retries. */
  stop: Job[];
  remove: Job[];
}

function endOf({ status }: Job): JobCondition | undefined {
  return status?.conditions?.find(({ type, status }) => status === 'True' && ['Complete', 'Failed'].includes(type));
}

function endedAt(job: Job): number {
  return Date.parse(endOf(job)?.lastTransitionTime ?? '');
}

function finishedJobs(jobs: Job[]): Job[] {
  return jobs.filter(endOf).sort((a, b) => endedAt(b) - endedAt(a));
}

export function activeJobs(jobs: Job[]): Job[] {
  return jobs.filter((job) => !endOf(job)).sort((a, b) => a.metadata.name.localeCompare(b.metadata.name));
}

function podsOf({ metadata: { uid } }: Job, pods: Pod[]): Pod[] {
  return pods.filter(({ metadata }) => metadata.labels?.[JOB_UID_LABEL] === uid);
}

/** With the Spark executors that they have made. */
function allPodsOf(job: Job, pods: Pod[]): Pod[] {
  const own = podsOf(job, pods);
  const uids = new Set(own.map(({ metadata }) => metadata.uid));
  return [...own, ...pods.filter(({ metadata }) => metadata.ownerReferences?.some(({ uid }) => uids.has(uid)))];
}

function serves({ metadata }: Job, due: string | undefined): boolean {
  return due !== undefined && metadata.labels?.[REQUEST_LABEL] === due;
}

function spentJobs({ due, jobs }: RunFacts, now: number): Job[] {
  const requested = finishedJobs(jobs).filter(({ metadata }) => metadata.labels?.[REQUEST_LABEL]);
  // A request can be due again after its Job succeeded, as when a rollback brings back a view that awaited a run.
  return requested.filter((job, age) =>
    serves(job, due) ? endOf(job)?.type === 'Complete' && now - endedAt(job) > SETTLED_MILLIS : age >= KEPT_JOBS,
  );
}

export function planJobs(facts: RunFacts, wish: { suspended: boolean; template: string; now: number }): JobChanges {
  const { head, due, jobs, pods } = facts;
  const active = activeJobs(jobs);
  const isWanted = !wish.suspended && active.length === 0 && !jobs.some((job) => serves(job, due));
  // It would hold up the corrected spec until its deadline.
  const isStuck = (job: Job): boolean =>
    job.metadata.annotations?.[TEMPLATE_ANNOTATION] !== wish.template && allPodsOf(job, pods).some(obstacleOf);
  // Its retry would replace the view that has just been brought back.
  const isRolledBack = ({ metadata }: Job): boolean =>
    head.lastRun?.id === metadata.uid && head.lastRun?.error === ROLLED_BACK;
  return {
    start: isWanted ? due : undefined,
    stop: active.filter(isRolledBack),
    remove: [...active.filter(isStuck), ...spentJobs(facts, wish.now)],
  };
}

/** A fold can succeed while a rebuild is still owed, and one pod of a parallel run can fail while the run succeeds. */
function isMadeGood(job: Job, { head: { lastRun, lastSuccessStartedAt = -Infinity }, due }: RunFacts): boolean {
  if (serves(job, due)) return false;
  const success = lastRun?.error === undefined ? lastRun : undefined;
  return success?.id === job.metadata.uid || (success?.finishedAt ?? lastSuccessStartedAt) >= endedAt(job);
}

function causeOf(job: Job, { head: { lastRun }, pods }: RunFacts): string {
  const recorded = lastRun?.id === job.metadata.uid ? lastRun?.error : undefined;
  if (endOf(job)?.reason === 'DeadlineExceeded') {
    return recorded
      ? `was ended before it could succeed, by its deadline or a rollback. ${recorded}`
      : 'passed its deadline.';
  }
  const { ending, lastWords } = lastFailure(podsOf(job, pods)) ?? {};
  return ['failed, and has no retries left.', recorded, ending, recorded ? undefined : lastWords]
    .filter(Boolean)
    .join(' ');
}

/** `sound` is the finding when the runs give no cause for another. */
export function judgeRuns(sound: Finding, facts: RunFacts): Finding {
  const waiting = activeJobs(facts.jobs).flatMap((job) => allPodsOf(job, facts.pods));
  const current = withObstacle(sound, waiting);
  const failed = finishedJobs(facts.jobs).find((job) => endOf(job)?.type === 'Failed');
  if (current.reason !== sound.reason || !failed || isMadeGood(failed, facts)) return current;
  const message = `Job ${failed.metadata.name} ${causeOf(failed, facts)} The active view keeps serving.`;
  return withObstacle({ reason: 'RunFailed', message }, waiting);
}
