/** An archive in a folder. A file is written under a hidden name, flushed to disk, and renamed. */
import { randomUUID } from 'node:crypto';
import { copyFile, mkdir, open, readdir, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { unavailable } from '../../pipeline/errors.ts';
import type { Archive } from './archive.ts';
import { checkKey, checkPrefix } from './keys.ts';

const PARTIAL = /^\.[-0-9a-f]{36}\.partial$/;
/** A partial file that has not grown for this long was left by a writer that died. */
const ABANDONED_MILLIS = 3_600_000;

function ifAbsent(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
  throw error;
}

async function sync(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

async function place(localFile: string, path: string): Promise<void> {
  const folder = dirname(path);
  const partial = join(folder, `.${randomUUID()}.partial`);
  const firstMade = await mkdir(folder, { recursive: true });
  try {
    await copyFile(localFile, partial);
    await sync(partial);
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw error;
  }
  // A name is durable once its folder is flushed, and that goes for the names of new folders too.
  await sync(folder);
  for (let made = folder; firstMade && made.length >= firstMade.length; made = dirname(made)) await sync(dirname(made));
}

async function removeIfAbandoned(path: string): Promise<void> {
  const found = await stat(path).catch(ifAbsent);
  if (found && found.mtimeMs < Date.now() - ABANDONED_MILLIS) await rm(path, { force: true });
}

function removeIfEmpty(folder: string): Promise<boolean> {
  return rmdir(folder).then(
    () => true,
    () => false,
  );
}

export class FolderArchive implements Archive {
  readonly directory: string;

  constructor(directory: string) {
    this.directory = resolve(directory);
  }

  async put(key: string, localFile: string, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    const path = this.pathOf(key);
    await place(localFile, path)
      // A deletion may have taken the folder away while it was still empty.
      .catch((error: unknown) => ifAbsent(error) ?? place(localFile, path))
      .catch(this.fail);
  }

  async fetch(key: string, _scratch: string, signal?: AbortSignal): Promise<string | undefined> {
    signal?.throwIfAborted();
    const path = this.pathOf(key);
    return (await stat(path).catch(ifAbsent).catch(this.fail))?.isFile() ? path : undefined;
  }

  async *list(prefix: string): AsyncIterable<string> {
    const start = checkPrefix(prefix);
    const folder = join(this.directory, start);
    for (const entry of (await readdir(folder, { withFileTypes: true }).catch(ifAbsent).catch(this.fail)) ?? []) {
      if (entry.isDirectory()) yield* this.list(`${start}${entry.name}/`);
      else if (PARTIAL.test(entry.name)) await removeIfAbandoned(join(folder, entry.name)).catch(() => undefined);
      else yield `${start}${entry.name}`;
    }
  }

  async delete(keys: string[]): Promise<void> {
    const paths = keys.map((key) => this.pathOf(key));
    for (const path of paths) await rm(path, { force: true }).catch(this.fail);
    for (let folder of new Set(paths.map((path) => dirname(path)))) {
      while (folder !== this.directory && (await removeIfEmpty(folder))) folder = dirname(folder);
    }
  }

  close(): void {}

  private pathOf(key: string): string {
    return join(this.directory, checkKey(key));
  }

  private readonly fail = (error: unknown): never => {
    throw unavailable(`The folder ${this.directory}`, error);
  };
}
