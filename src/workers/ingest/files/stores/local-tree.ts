/** The local file system. Plain descriptors are used, since a FileHandle costs more than a small file's bytes. */
import fs, { constants, type Stats } from 'node:fs';
import { mkdir, readdir, rename, unlink } from 'node:fs/promises';
import { kindOf, type Node, type OpenFile, type Tree } from './tree.ts';

/** What was seen as a file may since have been swapped for a link or a pipe. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
const ENTRIES_IN_A_PAGE = 256;

function call<T>(start: (done: (error: Error | null, value: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, value) => (error ? reject(error) : resolve(value))));
}

export function nodeOf(stats: Stats): Node {
  return { kind: kindOf(stats), size: stats.size, modified: stats.mtimeMs, changed: stats.ctimeMs };
}

class LocalFile implements OpenFile {
  readonly #descriptor: number;
  /** Once closed, the number may be given to another file, so closing waits for all that uses it. */
  #users = 1;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  async read(position: number, length: number): Promise<Buffer> {
    const block = Buffer.allocUnsafe(length);
    let filled = 0;
    this.#users++;
    try {
      for (let last = 1; last > 0 && filled < length; filled += last) {
        last = await call<number>((done) =>
          fs.read(this.#descriptor, block, filled, length - filled, position + filled, done),
        );
      }
    } finally {
      this.close();
    }
    return block.subarray(0, filled);
  }

  async stat(): Promise<Node> {
    return nodeOf(await call<Stats>((done) => fs.fstat(this.#descriptor, done)));
  }

  close(): void {
    if (--this.#users === 0) fs.close(this.#descriptor, () => undefined);
  }
}

export const localTree: Tree = {
  blockBytes: 256 * 1024,
  address: '',
  async *entries(folder) {
    const all = await readdir(folder, { withFileTypes: true });
    for (let at = 0; at < all.length; at += ENTRIES_IN_A_PAGE) {
      yield all.slice(at, at + ENTRIES_IN_A_PAGE).map((entry) => ({ name: entry.name, isFolder: entry.isDirectory() }));
    }
  },
  stat: (location, follow) => call<Stats>((done) => (follow ? fs.stat : fs.lstat)(location, done)).then(nodeOf),
  open: async (location) => new LocalFile(await call<number>((done) => fs.open(location, OPEN_FLAGS, done))),
  remove: unlink,
  makeFolder: async (location) => void (await mkdir(location, { recursive: true })),
  rename,
  close: () => undefined,
};
