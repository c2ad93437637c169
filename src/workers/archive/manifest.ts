/** The list of a source's archived files. Each version is a file that never changes, and the store names the current one. */
import { readFile } from 'node:fs/promises';
import type { Archive } from '../../backends/archive/archive.ts';
import type { ManifestSummary, Progress, StoredFile } from '../../backends/catalog/archive-head.ts';
import { checkFormat, hasCode, HeadraceError } from '../../pipeline/errors.ts';
import type { Decoding } from '../../pipeline/plan.ts';
import { manifestsFolder } from './layout.ts';
import type { Scratch } from './scratch.ts';
import { fetchFile } from './stored-files.ts';

export const MANIFEST_FORMAT = 1;

/** What a set of records amounts to. */
export interface Contents {
  rows: number;
  /** How many of the rows are ticks. */
  ticks?: number;
  /** The size of the records as they arrived. */
  rawBytes: number;
  /** Offsets between the first and the last may be in other files. */
  offsets: [partition: number, first: number, last: number][];
  /** Milliseconds. */
  firstArrival: number;
  lastArrival: number;
}

/** What the records of one file have in common. */
export interface FileKind {
  /** The event date, or the arrival date of records that have none. */
  date: string;
  undecodable: boolean;
  incarnation: string;
  /** A key of the manifest's `decodings`. */
  decoding: string;
  raw: boolean;
}

export type ArchivedFile = StoredFile & FileKind & Contents;

export interface Manifest extends Progress {
  format: number;
  version: number;
  /** Retention has dropped event dates before this time, in milliseconds. */
  droppedBefore?: number;
  /** No file holds a record of the source's first so many erasures. `erasedRecords` counts those, by erasure. */
  erasures?: number;
  erasedRecords?: Record<number, number>;
  decodings: Record<string, Decoding>;
  files: ArchivedFile[];
  /** What may still await deletion, each with the first version that does without it. */
  replaced: { key: string; version: number }[];
}

export function kindOf({ date, undecodable, incarnation, decoding, raw }: FileKind): FileKind {
  return { date, undecodable, incarnation, decoding, raw };
}

export function total<Name extends string>(items: Record<Name, number>[], name: Name): number {
  return items.reduce((sum, item) => sum + item[name], 0);
}

function ticksIn(parts: Contents[]): number {
  return parts.reduce((sum, { ticks = 0 }) => sum + ticks, 0);
}

export function combined(parts: Contents[]): Contents {
  const offsets = new Map<number, Contents['offsets'][number]>();
  for (const [partition, first, last] of parts.flatMap((part) => part.offsets)) {
    const [, least = first, most = last] = offsets.get(partition) ?? [];
    offsets.set(partition, [partition, Math.min(least, first), Math.max(most, last)]);
  }
  return {
    rows: total(parts, 'rows'),
    ...(ticksIn(parts) > 0 && { ticks: ticksIn(parts) }),
    rawBytes: total(parts, 'rawBytes'),
    offsets: [...offsets.values()].sort(([a], [b]) => a - b),
    firstArrival: Math.min(...parts.map(({ firstArrival }) => firstArrival)),
    lastArrival: Math.max(...parts.map(({ lastArrival }) => lastArrival)),
  };
}

export function summaryOf(manifest: Manifest, file: StoredFile): ManifestSummary {
  const { version, incarnation, positions, completeSince, files } = manifest;
  const totals = { files: files.length, bytes: total(files, 'bytes'), records: total(files, 'rows') - ticksIn(files) };
  return { version, manifest: file, incarnation, positions, completeSince, ...totals };
}

/** Rejects with `archive-damaged` if the archive lacks the manifest that the store names. */
export async function checkPresent(archive: Archive, source: string, { manifest }: ManifestSummary): Promise<void> {
  for await (const key of archive.list(manifestsFolder(source))) if (key === manifest.key) return;
  throw new HeadraceError(
    'archive-damaged',
    `The store names the manifest ${manifest.key}, which the archive${archive.directory ? ` at ${archive.directory}` : ''} ` +
      `lacks: it was emptied, or is another one. Bring back the volume, bucket or data folder to which ${source} was archived.`,
  );
}

export async function loadManifest(
  archive: Archive,
  source: string,
  summary: ManifestSummary,
  scratch: Scratch,
): Promise<Manifest> {
  const path = await fetchFile(archive, summary.manifest, scratch).catch(async (error: unknown) => {
    if (hasCode(error, 'archive-damaged')) await checkPresent(archive, source, summary);
    throw error;
  });
  const manifest = JSON.parse(await readFile(path, 'utf8')) as Manifest;
  await scratch.discard(path);
  checkFormat(`The manifest ${summary.manifest.key}`, manifest.format, MANIFEST_FORMAT);
  return manifest;
}
