/** The register that names a source's current manifest, with a summary for those who cannot reach the archive. */
import { fenced } from '../log/errors.ts';
import type { Store } from '../store/store.ts';
import { clearDocument, readDocument, updateDocument } from './documents.ts';

/** A file in the archive, and how to tell that it is whole. */
export interface StoredFile {
  key: string;
  bytes: number;
  sha256: string;
}

/** How far the log has been archived. */
export interface Progress {
  incarnation: string;
  /** The next offset to archive, by partition. A partition that is not listed is at 0. */
  positions: number[];
  /** Every record that arrived at or after this time, in milliseconds, and lies before the positions is held. */
  completeSince: number;
}

export interface ManifestSummary extends Progress {
  version: number;
  manifest: StoredFile;
  files: number;
  bytes: number;
  records: number;
}

export interface ArchiveHead {
  current?: ManifestSummary;
  /** Why archiving does not go on. */
  stalled?: string;
}

function nameOf(source: string): string {
  return `archive/${source}`;
}

export async function readArchiveHead(store: Store, source: string): Promise<ArchiveHead | undefined> {
  return (await readDocument<ArchiveHead>(store, nameOf(source)))?.document;
}

/** Rejects with `fenced` unless the head still names the version before. */
export async function advanceArchiveHead(store: Store, source: string, current: ManifestSummary): Promise<void> {
  await updateDocument<ArchiveHead>(store, nameOf(source), (head) => {
    if ((head?.current?.version ?? 0) !== current.version - 1) throw fenced(`the archive of ${source}`);
    return { current };
  });
}

export function clearArchiveHead(store: Store, source: string): Promise<void> {
  return clearDocument(store, nameOf(source));
}

export async function noteArchiveStall(store: Store, source: string, stalled: string | undefined): Promise<void> {
  await updateDocument<ArchiveHead>(store, nameOf(source), (head) => ({ current: head?.current, stalled }));
}
