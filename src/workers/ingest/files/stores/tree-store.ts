/** Files in folders and subfolders, on a disk or on an SFTP server. */
import { posix } from 'node:path';
import { HeadraceError, messageOf } from '../../../../pipeline/errors.ts';
import type { Bytes } from '../../formats/reader.ts';
import { changing, refused, type FileStore, type Search } from '../file-store.ts';
import { isMissing, problemAt, ROOT, sightingOf, type FileFilter, type Sighting } from '../listing.ts';
import { ActiveFolders } from './active-folders.ts';
import type { Node, OpenFile, Tree, TreeEntry } from './tree.ts';

const FOLDERS_AT_ONCE = 8;

function storeError(error: unknown): HeadraceError {
  return error instanceof HeadraceError ? error : isMissing(error) ? changing() : refused(error);
}

function sightingFrom(path: string, location: string, node: Node): Sighting {
  if (node.kind === 'file') return sightingOf(path, location, node);
  // A link could bring in a file twice, or one from outside the folder.
  const what = node.kind === 'link' ? 'a symbolic link, which is not followed' : 'not a regular file';
  return problemAt(path, location, `It is ${what}. Put the file itself in the folder.`);
}

export class TreeStore implements FileStore {
  readonly name: string;
  readonly #tree: Tree;
  readonly #root: string;
  readonly #filter: FileFilter;
  readonly #folders = new ActiveFolders();

  constructor(tree: Tree, root: string, filter: FileFilter) {
    this.name = tree.address + root;
    this.#tree = tree;
    this.#root = root;
    this.#filter = filter;
  }

  async sweep(search: Search): Promise<void> {
    const start = performance.now();
    await this.#walk([''], search, true);
    this.#folders.forgetListedBefore(start);
  }

  glance(search: Search): Promise<void> {
    return this.#walk(this.#folders.active(), search, false);
  }

  async look({
    path,
    location,
    origin,
  }: Pick<Sighting, 'path' | 'location' | 'origin'>): Promise<Sighting | undefined> {
    try {
      return { ...sightingFrom(path, location, await this.#tree.stat(location)), origin };
    } catch (error) {
      if (error instanceof HeadraceError) throw error;
      if (!isMissing(error)) return problemAt(path, location, `It cannot be read: ${messageOf(error)}`);
      return path.includes('\ufffd') ? problemAt(path, location, 'Its name is not UTF-8. Rename it.') : undefined;
    }
  }

  async *read(file: Sighting, from: number, signal: AbortSignal): Bytes {
    let open: OpenFile | undefined;
    try {
      open = await this.#tree.open(file.location);
      yield* this.#blocks(open, file, from, signal);
    } catch (error) {
      signal.throwIfAborted();
      const isNameLost = isMissing(error) && file.path.includes('\ufffd');
      throw isNameLost ? refused('its name is not UTF-8. Rename it.') : storeError(error);
    } finally {
      open?.close();
    }
  }

  async remove({ location }: Sighting): Promise<void> {
    await this.#tree.remove(location).catch((error: unknown) => Promise.reject(storeError(error)));
  }

  async move({ location }: Sighting, path: string): Promise<boolean> {
    const target = posix.join(this.#root, path);
    try {
      if (await this.#exists(target)) return false;
      if (!(await this.#exists(posix.dirname(target)))) await this.#tree.makeFolder(posix.dirname(target));
      await this.#tree.rename(location, target);
      return true;
    } catch (error) {
      throw storeError(error);
    }
  }

  close(): void {
    this.#tree.close();
  }

  #exists(location: string): Promise<boolean> {
    return this.#tree.stat(location).then(
      () => true,
      (error: Error) => (isMissing(error) ? false : Promise.reject(error)),
    );
  }

  /** Each block is given only once the file is known to have been unchanged after it was read. */
  async *#blocks(open: OpenFile, file: Sighting, from: number, signal: AbortSignal): Bytes {
    const lengthAt = (position: number): number => Math.min(this.#tree.blockBytes, file.size - position);
    let coming = open.read(from, lengthAt(from));
    for (let position = from; ;) {
      signal.throwIfAborted();
      const block = await coming;
      const [isFirst, isWhole] = [position === 0, block.length === lengthAt(position)];
      const checked = open.stat();
      position += block.length;
      // Its failure is met at the next wait, and must not count as unhandled until then.
      if (isWhole && position < file.size) (coming = open.read(position, lengthAt(position))).catch(() => undefined);
      const { size, modified, changed } = await checked;
      const isUnchanged = size === file.size && modified === file.modified && (!isFirst || changed === file.changed);
      if (!isUnchanged) throw changing();
      if (!isWhole) throw refused(`it ends after ${position} of its ${size} bytes.`);
      if (block.length > 0) yield block;
      if (position >= file.size) return;
    }
  }

  async #walk(folders: string[], search: Search, isSweep: boolean): Promise<void> {
    while (folders.length > 0 && !search.signal.aborted) {
      const listings = folders.splice(-FOLDERS_AT_ONCE).map((folder) => this.#list(folder, search, isSweep));
      const failure = (await Promise.allSettled(listings)).find((outcome) => outcome.status === 'rejected');
      if (failure) return search.found(problemAt(ROOT, this.#root, messageOf(failure.reason)));
      for (const folder of (await Promise.all(listings)).flat()) {
        if (isSweep || !this.#folders.has(folder)) folders.push(folder);
      }
    }
  }

  /** Returns the subfolders. It rejects only if the whole tree cannot be had. */
  async #list(folder: string, search: Search, isSweep: boolean): Promise<string[]> {
    const location = folder ? posix.join(this.#root, folder) : this.#root;
    const subfolders: string[] = [];
    try {
      const { modified } = await this.#tree.stat(location, true);
      if (!isSweep && !this.#folders.mayHaveChanged(folder, modified)) return [];
      const start = performance.now();
      for await (const page of this.#tree.entries(location)) {
        if (search.signal.aborted) return [];
        for (const { name, isFolder } of page) if (isFolder) subfolders.push(`${folder}${name}/`);
        await this.#sight(folder, page, search);
      }
      this.#folders.noteListed(folder, modified, start);
    } catch (error) {
      if (error instanceof HeadraceError) throw error;
      const wasRemoved = isMissing(error) && folder !== '' && !folder.includes('\ufffd');
      const why = isMissing(error) ? 'does not exist' : `cannot be listed: ${messageOf(error)}`;
      if (!wasRemoved)
        search.found(problemAt(folder || ROOT, location, `The folder ${this.#tree.address}${location} ${why}.`));
    }
    return subfolders.filter((path) => this.#filter.enters(path));
  }

  async #sight(folder: string, page: TreeEntry[], search: Search): Promise<void> {
    const within = posix.join(this.#root, folder, '/');
    const looks: Promise<Sighting | undefined>[] = [];
    for (const { name, isFolder, node } of page) {
      const [path, location] = [folder + name, within + name];
      if (isFolder || !this.#filter.accepts(path) || !search.wants(path)) continue;
      if (node) search.found(sightingFrom(path, location, node));
      else looks.push(this.look({ path, location, origin: path }));
    }
    for (const file of await Promise.all(looks)) if (file) search.found(file);
  }
}
