/** A view's CronJob, and the Job of a requested run. */
import { DEFAULT_DEADLINE, DEFAULT_RETRIES } from '../../crds/batch-view.ts';
import { durationMillis } from '../../crds/duration.ts';
import { GROUP } from '../../crds/kinds.ts';
import { describeProblem } from '../../crds/problem.ts';
import type { PodTemplate } from '../../crds/workload.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { BATCH_VARIABLES, HOPELESS_RUN } from '../../workers/worker-config.ts';
import { Hindrance } from '../findings.ts';
import type { Job, LiveResource, PodTemplateSpec } from '../kubernetes/objects.ts';
import { ownedBy, stamped, type Child } from './children.ts';
import { childLabels, fingerprint, JOB_UID_LABEL, REQUEST_LABEL, TABLE_LABEL, TEMPLATE_ANNOTATION } from './names.ts';
import { CONFIG_FILE, desiredPod, workerConfig, type PodInputs } from './pod.ts';
import { withDriver } from './spark.ts';
import { folderOnClaim } from './storage.ts';
import type { BatchWorkload } from './workload.ts';

export type JobInputs = PodInputs & { workload: BatchWorkload };

const CONFIG_ANNOTATION = `${GROUP}/config`;
/** A CronJob must have a schedule. With this one it is always suspended. */
const NO_SCHEDULE = '0 0 1 1 *';
const LONGEST_HOST_NAME = 63;
/** Leaves room in a host name for the rest of a requested Job's name, and for a pod's index. */
const LONGEST_STEM = 40;
const PURGE_LOG_SECONDS = 3600;

/** A pod of an Indexed Job has the host name CRONJOB-MINUTE-INDEX. If it does not fit, the CronJob fails in silence. */
function checkNameFits({ name, parallelism, spark }: ViewPlan): void {
  const room = LONGEST_HOST_NAME - `-12345678-${parallelism - 1}`.length;
  if (name.length <= room) return;
  const message = `${parallelism} pods need a view whose name has at most ${room} characters. Shorten the name.`;
  const path = spark ? ['spec', 'spark', 'loaders'] : ['spec', 'parallelism'];
  throw new Hindrance('InvalidSpec', describeProblem({ kind: 'BatchView', name, path, message }));
}

export function viewWorkload(plan: ViewPlan, podTemplate?: PodTemplate): BatchWorkload {
  checkNameFits(plan);
  const { name, table, schedule, timeZone, parallelism, retries, deadlineMillis, spark, export: target } = plan;
  const path = ['spec', 'export', 'directory'];
  const folder = target?.directory && folderOnClaim('export', target.directory, { kind: 'BatchView', name, path });
  return {
    assignment: { role: 'batch', table, exportDirectory: folder?.directory },
    exportTo: target && { claimName: folder?.claimName, secretName: target.s3?.secretName },
    runs: { schedule, timeZone, parallelism, retries, deadlineMillis, spark },
    podTemplate,
  };
}

/** For a table that has no BatchView. */
export function tableWorkload(table: string, podTemplate?: PodTemplate): BatchWorkload {
  const deadlineMillis = durationMillis(DEFAULT_DEADLINE);
  const runs = { timeZone: 'UTC', parallelism: 1, retries: DEFAULT_RETRIES, deadlineMillis };
  return { assignment: { role: 'batch', table }, runs, podTemplate };
}

/** The config travels in the pod, so a Job needs no ConfigMap that would have to outlast a change to its view. */
function runPod(inputs: PodInputs, reason: 'scheduled' | 'requested'): PodTemplateSpec {
  const field = (fieldPath: string): object => ({ fieldRef: { apiVersion: 'v1', fieldPath } });
  return desiredPod(inputs, {
    annotations: { [CONFIG_ANNOTATION]: JSON.stringify(workerConfig(inputs)) },
    config: {
      downwardAPI: { items: [{ path: CONFIG_FILE, ...field(`metadata.annotations['${CONFIG_ANNOTATION}']`) }] },
    },
    env: [
      { name: BATCH_VARIABLES.run, valueFrom: field(`metadata.labels['${JOB_UID_LABEL}']`) },
      { name: BATCH_VARIABLES.reason, value: reason },
    ],
    restartPolicy: 'Never',
  });
}

function jobSpec(inputs: JobInputs, reason: 'scheduled' | 'requested'): object {
  const { parallelism, retries, deadlineMillis, spark } = inputs.workload.runs;
  const pod = runPod(inputs, reason);
  const hopeless = { action: 'FailJob', onExitCodes: { operator: 'In', values: [HOPELESS_RUN] } };
  return {
    ...(parallelism > 1
      ? { completionMode: 'Indexed', completions: parallelism, parallelism, backoffLimitPerIndex: retries }
      : { backoffLimit: retries }),
    activeDeadlineSeconds: Math.ceil(deadlineMillis / 1000),
    // A drained node is no fault of the run's, and costs it no retry.
    podFailurePolicy: {
      rules: [
        { action: 'Ignore', onPodConditions: [{ type: 'DisruptionTarget', status: 'True' }] },
        ...(spark ? [hopeless] : []),
      ],
    },
    template: spark ? withDriver(pod, { ...inputs, spark }) : pod,
  };
}

/** Tells the Jobs that were made from an earlier spec. */
export function templateId(inputs: JobInputs): string {
  return fingerprint(jobSpec(inputs, 'scheduled'));
}

function jobMarks(inputs: JobInputs): Record<'labels' | 'annotations', Record<string, string>> {
  return {
    labels: { ...childLabels('batch', inputs.owner.metadata.name), [TABLE_LABEL]: inputs.workload.assignment.table },
    annotations: { [TEMPLATE_ANNOTATION]: templateId(inputs) },
  };
}

/** It has the view's own name, which is as long as a CronJob's may be. */
export function desiredCronJob(inputs: JobInputs): Child {
  const { owner, workload } = inputs;
  const { schedule, timeZone } = workload.runs;
  return stamped({
    apiVersion: 'batch/v1',
    kind: 'CronJob',
    metadata: ownedBy(owner, 'batch', owner.metadata.name),
    spec: {
      schedule: schedule ?? NO_SCHEDULE,
      timeZone,
      suspend: schedule === undefined || (owner.spec.suspend ?? false),
      concurrencyPolicy: 'Forbid',
      successfulJobsHistoryLimit: 1,
      failedJobsHistoryLimit: 1,
      jobTemplate: { metadata: jobMarks(inputs), spec: jobSpec(inputs, 'scheduled') },
    },
  });
}

/** Its name follows from the table and the request, so the API server refuses a second one, whoever would own it. */
export function requestedJob(inputs: JobInputs, request: string): Job {
  const { table } = inputs.workload.assignment;
  const { labels, annotations } = jobMarks(inputs);
  const name = `${table.slice(0, LONGEST_STEM)}-run-${fingerprint([table, request])}`;
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: { ...ownedBy(inputs.owner, 'batch', name), labels: { ...labels, [REQUEST_LABEL]: request }, annotations },
    spec: jobSpec(inputs, 'requested'),
  };
}

export function purgeJobName({ metadata }: LiveResource): string {
  return `${metadata.name.slice(0, LONGEST_STEM)}-purge-${fingerprint(metadata.uid)}`;
}

/** Deletes a resource's files. It has no owner, since the garbage collector may already be at that one's children. */
export function purgeJobOf(inputs: PodInputs): Job {
  const { name, namespace } = inputs.owner.metadata;
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: { name: purgeJobName(inputs.owner), namespace, labels: childLabels('purge', name) },
    spec: {
      backoffLimit: DEFAULT_RETRIES,
      activeDeadlineSeconds: Math.ceil(inputs.installation.deletionMillis / 1000),
      ttlSecondsAfterFinished: PURGE_LOG_SECONDS,
      template: runPod(inputs, 'requested'),
    },
  };
}
