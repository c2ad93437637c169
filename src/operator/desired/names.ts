/** The names and labels of what the operator makes. Selectors cannot change, so these are frozen. */
import { createHash } from 'node:crypto';
import { GROUP, type Kind } from '../../crds/kinds.ts';
import type { Assignment } from '../../workers/worker-config.ts';

export type Role = Assignment['role'];
/** Spark's executors are no workers, and have no assignment. */
export type PodRole = Role | 'spark';
export type WorkloadKind = Exclude<Kind, 'BatchView'>;

export const ROLE_OF_KIND: Record<WorkloadKind, Role> = {
  IngestSource: 'ingest',
  StreamJob: 'stream',
  ServingTable: 'serve',
};

export const ROLE_LABEL = `${GROUP}/role`;
export const NAME_LABEL = `${GROUP}/name`;
/** On every Job: the table that it rebuilds. */
export const TABLE_LABEL = `${GROUP}/table`;
/** On a Job that the operator started: the request that was due. */
export const REQUEST_LABEL = `${GROUP}/request`;
/** Kubernetes puts it on the pods of a Job. */
export const JOB_UID_LABEL = 'batch.kubernetes.io/controller-uid';
export const TEMPLATE_ANNOTATION = `${GROUP}/template`;
/** On a Deployment's pods: a fingerprint of the template that they came from. */
export const POD_ANNOTATION = `${GROUP}/pod`;
export const TRIGGER_ANNOTATIONS = { run: `${GROUP}/run`, rollback: `${GROUP}/rollback` };
/** Only on a resource whose deletionPolicy is Delete. */
export const FINALIZER = `${GROUP}/delete-data`;
export const MANAGED_BY = { 'app.kubernetes.io/managed-by': 'headrace' };

/** Of the Deployment and the Service. No role's name ends in another's, so kinds cannot collide. */
export function childName(role: Role, name: string): string {
  return `${name}-${role}`;
}

export function selectorLabels(role: PodRole, name: string): Record<string, string> {
  return { [ROLE_LABEL]: role, [NAME_LABEL]: name };
}

export function childLabels(role: PodRole, name: string): Record<string, string> {
  return { 'app.kubernetes.io/name': 'headrace', ...MANAGED_BY, ...selectorLabels(role, name) };
}

export function selectorText(labels: Record<string, string>): string {
  return Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .join(',');
}

/** A short name for a JSON value. */
export function fingerprint(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
}
