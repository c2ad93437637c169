/** Finds the files of a folder and its subfolders. */
import type { Dirent, Stats } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { messageOf } from '../../../pipeline/errors.ts';

/** A file as it was seen. */
export interface Sighting {
  /** What its progress is kept under: within a folder the relative path, and else the absolute one. */
  path: string;
  /** What dead letters call it. */
  origin: string;
  /** Where to open it. */
  location: string;
  size: number;
  modified: number;
  /** The time of the last change to the inode, which no copy tool can preserve. */
  changed: number;
  /** Why it cannot be read. A folder that cannot be listed is such a sighting, with a path that ends in a slash. */
  problem?: string;
}

const TEMPORARY = /(\.(tmp|temp|part|partial|filepart|crdownload|download|inprogress|swp|_COPYING_)|~)$/i;
const STATS_AT_ONCE = 64;

export function sightingOf(path: string, location: string, { size, mtimeMs, ctimeMs }: Stats): Sighting {
  return { path, origin: path, location, size, modified: mtimeMs, changed: ctimeMs };
}

function problemAt(path: string, location: string, problem: string): Sighting {
  return { path, origin: path, location, size: 0, modified: 0, changed: 0, problem };
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';
}

/** A pattern that asks for a temporary suffix by name gets it. */
export function fileFilter(pattern: string | undefined): (path: string) => boolean {
  if (pattern === undefined) return (path) => !TEMPORARY.test(path);
  const matches = picomatch(pattern, { basename: !pattern.includes('/') });
  return (path) => matches(path) && (TEMPORARY.test(pattern) || !TEMPORARY.test(path));
}

async function sight(root: string, path: string): Promise<Sighting[]> {
  const location = join(root, path);
  try {
    const stats = await lstat(location);
    if (stats.isFile()) return [sightingOf(path, location, stats)];
    // A link could bring in a file twice, or one from outside the folder.
    const what = stats.isSymbolicLink() ? 'a symbolic link, which is not followed' : 'not a regular file';
    return [problemAt(path, location, `It is ${what}. Put the file itself in the folder.`)];
  } catch (error) {
    if (!isMissing(error)) return [problemAt(path, location, `It cannot be read: ${messageOf(error)}`)];
    return path.includes('\ufffd') ? [problemAt(path, location, 'Its name is not UTF-8. Rename it.')] : [];
  }
}

/** `isMine` spares looking at the files of other workers. */
export async function listFolder(
  root: string,
  accepts: (path: string) => boolean,
  isMine: (path: string) => boolean,
): Promise<Sighting[]> {
  const found: Sighting[] = [];
  const paths: string[] = [];
  for (const folders = ['']; folders.length > 0;) {
    const folder = folders.pop()!;
    const location = join(root, folder);
    const entries = await readdir(location, { withFileTypes: true }).catch((error: unknown): Dirent[] => {
      const wasRemoved = isMissing(error) && folder !== '' && !folder.includes('\ufffd');
      const why = isMissing(error) ? 'does not exist' : `cannot be listed: ${messageOf(error)}`;
      const problem = problemAt(folder || './', location, `The folder ${location} ${why}.`);
      if (!wasRemoved && isMine(problem.path)) found.push(problem);
      return [];
    });
    for (const entry of entries) {
      const path = folder + entry.name;
      if (entry.name.startsWith('.') || entry.name === 'lost+found') continue;
      if (entry.isDirectory()) folders.push(`${path}/`);
      else if (isMine(path) && accepts(path)) paths.push(path);
    }
  }
  for (let at = 0; at < paths.length; at += STATS_AT_ONCE) {
    found.push(...(await Promise.all(paths.slice(at, at + STATS_AT_ONCE).map((path) => sight(root, path)))).flat());
  }
  return found.sort((a, b) => a.modified - b.modified || (a.path < b.path ? -1 : 1));
}
