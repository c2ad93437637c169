/**
 * The local file system. A trip to a thread costs more than a small file's bytes, so on a disk of this machine small
 * calls are made directly. On a network file system any call may hang, and all go through threads.
 */
import fs, { constants, type Stats } from 'node:fs';
import { mkdir, readdir, rename, statfs, unlink } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { kindOf, type Node, type OpenFile, type Tree, type TreeEntry } from './tree.ts';

/** What was seen as a file may since have been swapped for a link or a pipe. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
/** Linux's numbers for ext4, XFS, Btrfs, ZFS, tmpfs and overlays. */
const DISKS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];
const MOST_DIRECT_BYTES = 128 * 1024;
const ENTRIES_IN_A_TURN = 256;
const FILES_IN_A_TURN = 8;

const threaded = {
  open: promisify(fs.open),
  read: promisify(fs.read),
  fstat: promisify(fs.fstat),
  close: promisify(fs.close),
};

export function nodeOf(stats: Stats): Node {
  return { kind: kindOf(stats), size: stats.size, modified: stats.mtimeMs, changed: stats.ctimeMs };
}

class LocalFile implements OpenFile {
  readonly #descriptor: number;
  readonly #isDisk: boolean;
  /** Once closed, the number may be given to another file, so closing waits for all that uses it. */
  #users = 1;

  constructor(descriptor: number, isDisk: boolean) {
    this.#descriptor = descriptor;
    this.#isDisk = isDisk;
  }

  async read(position: number, length: number): Promise<Buffer> {
    const block = Buffer.allocUnsafe(length);
    let filled = 0;
    this.#users++;
    try {
      for (let last = 1; last > 0 && filled < length; filled += last) {
        const call = [this.#descriptor, block, filled, length - filled, position + filled] as const;
        last =
          this.#isDisk && length <= MOST_DIRECT_BYTES ? fs.readSync(...call) : (await threaded.read(...call)).bytesRead;
      }
    } finally {
      this.close();
    }
    return block.subarray(0, filled);
  }

  async stat(): Promise<Node> {
    return nodeOf(this.#isDisk ? fs.fstatSync(this.#descriptor) : await threaded.fstat(this.#descriptor));
  }

  close(): void {
    if (--this.#users > 0) return;
    if (this.#isDisk) fs.closeSync(this.#descriptor);
    else threaded.close(this.#descriptor).catch(() => undefined);
  }
}

export class LocalTree implements Tree {
  readonly blockBytes = 256 * 1024;
  readonly address = '';
  readonly remove = unlink;
  readonly rename = rename;
  readonly #isDisk: boolean;
  #opened = 0;

  constructor(isDisk: boolean) {
    this.#isDisk = isDisk;
  }

  static async at(root: string): Promise<LocalTree> {
    return new LocalTree(DISKS.includes((await statfs(root).catch(() => undefined))?.type ?? 0));
  }

  async *entries(folder: string): AsyncIterable<TreeEntry[]> {
    const all = await readdir(folder, { withFileTypes: true });
    for (let at = 0; at < all.length; at += ENTRIES_IN_A_TURN) {
      yield all.slice(at, at + ENTRIES_IN_A_TURN).map((entry) => ({ name: entry.name, isFolder: entry.isDirectory() }));
      await setImmediate();
    }
  }

  async stat(location: string, follow?: boolean): Promise<Node> {
    if (follow) return nodeOf(await fs.promises.stat(location));
    return nodeOf(this.#isDisk ? fs.lstatSync(location) : await fs.promises.lstat(location));
  }

  async open(location: string): Promise<OpenFile> {
    if (!this.#isDisk) return new LocalFile(await threaded.open(location, OPEN_FLAGS), false);
    // A commit that is on its way needs this thread between its steps.
    if (++this.#opened % FILES_IN_A_TURN === 0) await setImmediate();
    return new LocalFile(fs.openSync(location, OPEN_FLAGS), true);
  }

  async makeFolder(location: string): Promise<void> {
    await mkdir(location, { recursive: true });
  }

  /** It keeps nothing open. */
  close(): void {}
}
