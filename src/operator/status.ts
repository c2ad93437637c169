/** A finding as the resource's conditions, and as an Event. */
import { CONDITION_TYPES, type Condition, type Status } from '../crds/status.ts';
import { REASONS, type Finding } from './findings.ts';
import type { KubernetesObject, LiveResource } from './kubernetes/objects.ts';
import type { Progress } from './progress-watch.ts';
import { timestamp } from './wording.ts';

/** Kubernetes' own limits. */
const LONGEST_CONDITION_MESSAGE = 32_768;
const LONGEST_EVENT_MESSAGE = 1024;

/** Something that happened, which is told once, as an Event. */
export interface Notice {
  reason: string;
  message: string;
  warning?: true;
}

export interface Report {
  finding: Finding;
  fields?: Omit<Status, 'observedGeneration' | 'conditions'>;
  notices?: Notice[];
  /** Asks for another try, whatever the finding. */
  retry?: boolean;
}

/** Whether nothing has been found so far that a further finding would hide. */
export function isSound({ finding }: Report): boolean {
  return REASONS[finding.reason].condition === 'Ready';
}

/** Adds how fast a source or job goes, and what keeps it from going. */
export function withProgress(report: Report, { figures, trouble }: Progress): Report {
  const finding = trouble && isSound(report) ? trouble : report.finding;
  return { ...report, finding, fields: { ...report.fields, ...figures } };
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function conditionOf({ status }: LiveResource, type: Condition['type']): Condition | undefined {
  return status?.conditions?.find((condition) => condition.type === type);
}

export function nextStatus(resource: LiveResource, { finding, fields }: Report, now: Date): Status {
  const observedGeneration = resource.metadata.generation;
  const conditions = CONDITION_TYPES.map((type): Condition => {
    const holds = REASONS[finding.reason].condition === type;
    const status = holds ? 'True' : 'False';
    const former = conditionOf(resource, type);
    return {
      type,
      status,
      reason: finding.reason,
      message: holds || type === 'Ready' ? shorten(finding.message, LONGEST_CONDITION_MESSAGE) : '',
      observedGeneration,
      lastTransitionTime: former?.status === status ? former.lastTransitionTime : timestamp(now),
    };
  });
  // As the API server gives it back, without undefined fields, so that the two can be compared.
  return JSON.parse(JSON.stringify({ ...fields, observedGeneration, conditions })) as Status;
}

/** One Event for each new reason or generation, and none for each step of a rollout or each retry. */
export function isNews(resource: LiveResource, finding: Finding): boolean {
  const former = conditionOf(resource, 'Ready');
  return former?.reason !== finding.reason || former.observedGeneration !== resource.metadata.generation;
}

export function eventFor(
  resource: LiveResource,
  notice: Notice,
  now: Date,
): KubernetesObject & Record<string, unknown> {
  const { name, namespace, uid } = resource.metadata;
  return {
    apiVersion: 'v1',
    kind: 'Event',
    metadata: {
      name: `${name}.${uid.slice(0, 8)}${now.getTime().toString(16)}.${notice.reason.toLowerCase()}`,
      namespace,
    },
    involvedObject: { apiVersion: resource.apiVersion, kind: resource.kind, name, namespace, uid },
    type: notice.warning ? 'Warning' : 'Normal',
    reason: notice.reason,
    message: shorten(notice.message, LONGEST_EVENT_MESSAGE),
    source: { component: 'headrace-operator' },
    firstTimestamp: timestamp(now),
    lastTimestamp: timestamp(now),
    count: 1,
  };
}
