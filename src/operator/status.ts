/** A finding as the resource's conditions, and as an Event. */
import { CONDITION_TYPES, type Condition, type Status } from '../crds/status.ts';
import { REASONS, type Finding } from './findings.ts';
import type { KubernetesObject, LiveResource } from './kubernetes/objects.ts';

/** Kubernetes' own limits. */
const LONGEST_CONDITION_MESSAGE = 32_768;
const LONGEST_EVENT_MESSAGE = 1024;

export interface Report {
  finding: Finding;
  /** Absent for a kind without pods. */
  workload?: Omit<Status, 'observedGeneration' | 'conditions'>;
  /** Asks for another try, whatever the finding. */
  retry?: boolean;
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function timestamp(now: Date): string {
  return now.toISOString().replace(/\.\d+Z$/, 'Z');
}

function conditionOf({ status }: LiveResource, type: Condition['type']): Condition | undefined {
  return status?.conditions?.find((condition) => condition.type === type);
}

export function nextStatus(resource: LiveResource, { finding, workload }: Report, now: Date): Status {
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
  return { observedGeneration, conditions, ...workload };
}

/** One Event for each new reason or generation, and none for each step of a rollout or each retry. */
export function isNews(resource: LiveResource, finding: Finding): boolean {
  const former = conditionOf(resource, 'Ready');
  return former?.reason !== finding.reason || former.observedGeneration !== resource.metadata.generation;
}

export function eventFor(
  resource: LiveResource,
  finding: Finding,
  now: Date,
): KubernetesObject & Record<string, unknown> {
  const { name, namespace, uid } = resource.metadata;
  return {
    apiVersion: 'v1',
    kind: 'Event',
    metadata: { name: `${name}.${uid.slice(0, 8)}${now.getTime().toString(16)}`, namespace },
    involvedObject: { apiVersion: resource.apiVersion, kind: resource.kind, name, namespace, uid },
    type: REASONS[finding.reason].warning ? 'Warning' : 'Normal',
    reason: finding.reason,
    message: shorten(finding.message, LONGEST_EVENT_MESSAGE),
    source: { component: 'headrace-operator' },
    firstTimestamp: timestamp(now),
    lastTimestamp: timestamp(now),
    count: 1,
  };
}
