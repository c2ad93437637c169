/** The names and labels of what the operator makes. Selectors cannot change, so these are frozen. */
import { createHash } from 'node:crypto';
import { GROUP, type Kind } from '../../crds/kinds.ts';
import type { Assignment } from '../../workers/worker-config.ts';

export type Role = Assignment['role'];
export type WorkloadKind = Exclude<Kind, 'BatchView'>;

export const ROLE_OF_KIND: Record<WorkloadKind, Role> = {
  IngestSource: 'ingest',
  StreamJob: 'stream',
  ServingTable: 'serve',
};

export const ROLE_LABEL = `${GROUP}/role`;
export const NAME_LABEL = `${GROUP}/name`;
export const MANAGED_BY = { 'app.kubernetes.io/managed-by': 'headrace' };

/** Of the Deployment and the Service. No role's name ends in another's, so kinds cannot collide. */
export function childName(role: Role, name: string): string {
  return `${name}-${role}`;
}

export function selectorLabels(role: Role, name: string): Record<string, string> {
  return { [ROLE_LABEL]: role, [NAME_LABEL]: name };
}

export function childLabels(role: Role, name: string): Record<string, string> {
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
