/** Decides which files to merge, to drop and to delete. */
import { versionInKey } from './layout.ts';
import { kindOf, total, type ArchivedFile, type Manifest } from './manifest.ts';
import type { ArchiveTuning } from './tuning.ts';

const DAY_MILLIS = 86_400_000;
/** Files smaller than this all count as of like size. */
const TINY_BYTES = 64 * 1024;
/** A merge has all its files on the local disk at once. */
const MOST_MERGED = 256;

function groupBy<T>(items: T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return [...groups.values()];
}

function packed(files: ArchivedFile[], mostBytes: number): ArchivedFile[][] {
  const packs: ArchivedFile[][] = [];
  for (const file of files) {
    const last = packs.at(-1);
    if (last && last.length < MOST_MERGED && total(last, 'rawBytes') + file.rawBytes <= mostBytes) last.push(file);
    else packs.push([file]);
  }
  return packs.filter((pack) => pack.length > 1);
}

/** While a folder grows, only files of like size are merged, so that a record is written again only a few times. */
export function mergesDue(files: ArchivedFile[], tuning: ArchiveTuning, now: number): ArchivedFile[][] {
  const { flushBytes, mergeFiles, settleMillis } = tuning;
  const tierOf = ({ rawBytes }: ArchivedFile): number =>
    Math.ceil(Math.log(Math.max(1, rawBytes / TINY_BYTES)) / Math.log(mergeFiles));
  const small = files.filter(({ rawBytes }) => rawBytes < flushBytes / 4);
  return groupBy(small, (file) => JSON.stringify(kindOf(file)))
    .flatMap((alike) =>
      alike.every(({ lastArrival }) => lastArrival <= now - settleMillis)
        ? [alike]
        : groupBy(alike, tierOf).filter((tier) => tier.length >= mergeFiles),
    )
    .flatMap((due) => packed(due, flushBytes));
}

function endOfDate({ date }: ArchivedFile): number {
  return Date.parse(date) + DAY_MILLIS;
}

/** Undefined if no file is old enough, by both its date and its last arrival, to be dropped. */
export function afterRetention(manifest: Manifest, horizon: number): Manifest | undefined {
  const isExpired = (file: ArchivedFile): boolean => endOfDate(file) <= horizon && file.lastArrival < horizon;
  const expired = manifest.files.filter(isExpired);
  if (expired.length === 0) return undefined;
  let { completeSince, droppedBefore } = manifest;
  for (const file of expired) {
    completeSince = Math.max(completeSince, file.lastArrival + 1);
    if (!file.undecodable) droppedBefore = Math.max(droppedBefore ?? -Infinity, endOfDate(file));
  }
  return { ...manifest, completeSince, droppedBefore, files: manifest.files.filter((file) => !isExpired(file)) };
}

/**
 * Files left by an archiver that died or was fenced. One that is named for a later version may be a rival's work in
 * hand. Any other can never enter a manifest, so even an archiver that is far out of date deletes nothing of use.
 */
export function orphansAmong(keys: string[], manifest: Manifest, manifestKey: string): string[] {
  const known = new Set([manifestKey, ...[...manifest.files, ...manifest.replaced].map(({ key }) => key)]);
  return keys.filter((key) => !known.has(key) && (versionInKey(key) ?? Infinity) <= manifest.version);
}
