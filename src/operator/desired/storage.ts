/** How a pod reaches the places where files are kept: a source's folder, the archive, and a view's export. */
import { posix } from 'node:path';
import type { ArchiveSettings } from '../../backends/archive/archive.ts';
import { describeProblem, type Problem } from '../../crds/problem.ts';
import { BATCH_VARIABLES } from '../../workers/worker-config.ts';
import { Hindrance } from '../findings.ts';
import type { Role } from './names.ts';
import type { ArchiveLocation, Installation, Workload } from './workload.ts';

export const MOUNTS = { files: '/data', archive: '/archive', export: '/export' };

/** The image's user and group. */
export const WORKER_GROUP = 1000;
const ARCHIVE_ROLES: Role[] = ['archive', 'batch', 'purge', 'serve', 'stream'];
const S3_KEYS = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'];

export interface Storage {
  volumes: object[];
  volumeMounts: object[];
  env: object[];
  securityContext: object;
}

/** These two checks are not in the schema, because a local run needs no claim and may use any folder. */
export function folderOnClaim(
  mount: keyof typeof MOUNTS,
  { claimName, path }: { claimName?: string; path: string },
  where: Pick<Problem, 'kind' | 'name' | 'path'>,
): { claimName: string; directory: string } {
  const refusal = (field: string, message: string): Hindrance =>
    new Hindrance('InvalidSpec', describeProblem({ ...where, path: [...where.path, field], message }));
  if (!claimName) throw refusal('claimName', 'is needed on Kubernetes. Name the claim that holds the folder.');
  if (path.split('/').includes('..')) {
    throw refusal('path', 'cannot contain "..". Give the path from the root of the claim.');
  }
  return { claimName, directory: posix.join(MOUNTS[mount], path) };
}

export function archiveOf(role: Role, { archive }: Installation): ArchiveLocation | undefined {
  return ARCHIVE_ROLES.includes(role) ? archive : undefined;
}

export function archiveSettings(role: Role, installation: Installation): ArchiveSettings | undefined {
  const archive = archiveOf(role, installation);
  return archive && (archive.s3 ? { s3: archive.s3 } : { directory: MOUNTS.archive });
}

function s3Variables(secretName: string | undefined, names: string[]): object[] {
  if (!secretName) return [];
  return names.map((name, at) => ({ name, valueFrom: { secretKeyRef: { name: secretName, key: S3_KEYS[at] } } }));
}

/** A claim is mounted whole, so a reader can start before the archiver has made the namespace's folder. */
export function desiredStorage({ assignment, claimName, exportTo }: Workload, installation: Installation): Storage {
  const archive = archiveOf(assignment.role, installation);
  const tidies = assignment.role === 'ingest' && (assignment.source.files?.afterReading ?? 'leave') !== 'leave';
  const uses = [
    { name: 'files' as const, claim: claimName, writes: tidies },
    { name: 'archive' as const, claim: archive?.claimName, writes: ['archive', 'purge'].includes(assignment.role) },
    { name: 'export' as const, claim: exportTo?.claimName, writes: true },
  ].filter(({ claim }) => claim);
  // A pod with two volumes of one claim may never start.
  const volumeOf = (claim?: string): string => uses.find((use) => use.claim === claim)!.name;
  return {
    volumes: uses
      .filter(({ name, claim }) => volumeOf(claim) === name)
      // Some drivers would make the archive read-only for the whole node, so only its mount says so.
      .map(({ name, claim }) => ({
        name,
        persistentVolumeClaim: { claimName: claim, ...(name === 'files' && !tidies && { readOnly: true }) },
      })),
    volumeMounts: uses.map(({ name, claim, writes }) => ({
      name: volumeOf(claim),
      mountPath: MOUNTS[name],
      ...(!writes && { readOnly: true }),
    })),
    env: [
      ...s3Variables(archive?.secretName, S3_KEYS),
      ...s3Variables(exportTo?.secretName, [BATCH_VARIABLES.exportKeyId, BATCH_VARIABLES.exportSecret]),
    ],
    // A new volume belongs to root. Only a pod that writes asks for the group, since that changes the files' ownership.
    securityContext: uses.some(({ writes }) => writes)
      ? { fsGroup: WORKER_GROUP, fsGroupChangePolicy: 'OnRootMismatch' }
      : {},
  };
}
