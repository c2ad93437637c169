/** The Secrets that a pod mounts, and those whose rotation rolls it. */
import { SECURED_BACKENDS } from '../../backends/backends.ts';
import { secretsOf } from '../../pipeline/source-secrets.ts';
import type { Secret } from '../kubernetes/objects.ts';
import { fingerprint, type Role } from './names.ts';
import { archiveOf } from './storage.ts';
import type { Installation, Workload } from './workload.ts';

export const SECRETS_MOUNT = '/var/run/headrace/secrets';

function backendSecrets(installation: Installation): string[] {
  return SECURED_BACKENDS.flatMap((backend) => installation[backend].secretName ?? []);
}

/** Those that the chart names. They are the only ones, beside the tokens, that the operator may read. */
export function installationSecrets(installation: Installation, role: Role = 'archive'): string[] {
  return [...new Set([...backendSecrets(installation), archiveOf(role, installation)?.secretName ?? []].flat())];
}

export function mountedSecrets({ assignment }: Workload, installation: Installation): string[] {
  return [
    ...new Set([
      ...backendSecrets(installation),
      ...(assignment.role === 'ingest' ? secretsOf(assignment.source) : []),
    ]),
  ];
}

/** By name. The Secret's uid is the salt, so that a fingerprint does not help to guess a weak password. */
export function secretVersions(secrets: Secret[]): Workload['secretVersions'] {
  const entries = secrets.map(({ metadata, data }) => [metadata.name, fingerprint([metadata.uid, data])] as const);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Changes with the Secrets that the role uses. */
export function rotationMark(
  { assignment, secretVersions = {} }: Workload,
  installation: Installation,
): string | undefined {
  const versions = installationSecrets(installation, assignment.role).flatMap((name) => secretVersions[name] ?? []);
  return versions.length > 0 ? fingerprint(versions) : undefined;
}
