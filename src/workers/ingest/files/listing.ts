/** What a listing finds, and which of it is to be read. */
import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { Files } from '../../../crds/source-inputs.ts';

export interface FileStats {
  size: number;
  modified: number;
  /** The time of the last change to the inode, which no copy tool can preserve. It is 0 on a server. */
  changed: number;
  /** An object's ETag. */
  version?: string;
}

/** A file as it was seen. */
export interface Sighting extends FileStats {
  /** What its progress is kept under: within a folder the relative path, and else the absolute one. */
  path: string;
  /** What dead letters call it. */
  origin: string;
  /** Where to open it. */
  location: string;
  /** Why it cannot be read. A folder that cannot be listed is such a sighting, with a path that ends in a slash. */
  problem?: string;
}

export interface FileFilter {
  /** Takes a path that ends in a slash. */
  enters(folder: string): boolean;
  accepts(path: string): boolean;
}

/** What a problem with the whole of the watched folder is reported under. */
export const ROOT = './';

const TEMPORARY = /(\.(tmp|temp|part|partial|filepart|crdownload|download|inprogress|swp|_COPYING_)|~)$/i;
/** Hadoop and Spark write into `_temporary`, and then leave `_SUCCESS` beside their output. */
const HIDDEN = /(^|\/)(\.|(lost\+found|_temporary|_SUCCESS)(\/|$))/;

export function sightingOf(path: string, location: string, { size, modified, changed, version }: FileStats): Sighting {
  return { path, origin: path, location, size, modified, changed, version };
}

export function problemAt(path: string, location: string, problem: string): Sighting {
  return { path, origin: path, location, size: 0, modified: 0, changed: 0, problem };
}

export function isSame(a: FileStats, b: FileStats): boolean {
  return a.size === b.size && a.modified === b.modified && a.changed === b.changed && a.version === b.version;
}

export function oldestFirst(a: Sighting, b: Sighting): number {
  return a.modified - b.modified || (a.path < b.path ? -1 : 1);
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';
}

/** A pattern that asks for a temporary suffix by name gets it. */
export function fileFilter({ pattern, moveTo }: Pick<Files, 'pattern' | 'moveTo'>): FileFilter {
  const matches = pattern === undefined ? () => true : picomatch(pattern, { basename: !pattern.includes('/') });
  const takesTemporary = TEMPORARY.test(pattern ?? '');
  const moved = moveTo === undefined ? undefined : posix.join(moveTo, '/');
  const enters = (path: string): boolean => !HIDDEN.test(path) && !(moved && path.startsWith(moved));
  return { enters, accepts: (path) => enters(path) && (takesTemporary || !TEMPORARY.test(path)) && matches(path) };
}
