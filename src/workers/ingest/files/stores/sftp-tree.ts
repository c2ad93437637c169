/** The files of an SFTP server, over one connection that is made again whenever it has ended. */
import { posix } from 'node:path';
import type { FileEntryWithStats, Stats } from 'ssh2';
import type { Sftp } from '../../../../crds/source-inputs.ts';
import { hasCode } from '../../../../pipeline/errors.ts';
import type { Secrets } from '../../../secrets.ts';
import { unreachable } from '../file-store.ts';
import { isMissing } from '../listing.ts';
import { addressOf } from './sftp-login.ts';
import { END_OF_FILE, SftpSession, type Request } from './sftp-session.ts';
import { kindOf, type Node, type OpenFile, type Tree, type TreeEntry } from './tree.ts';

/** The largest read that every server takes. A block's reads are all sent at once, to hide the round trip. */
const READ_BYTES = 32 * 1024;
/** Servers lock accounts and ban addresses that keep failing to log in. */
const LOGIN_REST_MILLIS = 60_000;

function nodeOf(stats: Stats): Node {
  // A server may leave any attribute out.
  const { mode, size, mtime } = stats as Partial<Stats>;
  const kind = mode === undefined ? 'file' : kindOf(stats);
  return {
    kind: size === undefined && kind === 'file' ? 'other' : kind,
    size: size ?? 0,
    modified: (mtime ?? 0) * 1000,
    changed: 0,
  };
}

function entryOf({ filename, longname, attrs }: FileEntryWithStats): TreeEntry[] {
  if (filename === '' || filename.includes('/')) return [];
  const isFolder = attrs.isDirectory() || (!attrs.mode && longname.startsWith('d'));
  return [{ name: filename, isFolder, node: nodeOf(attrs) }];
}

/** Returns how much it filled. A server may give less than it is asked for. */
async function fill(session: SftpSession, handle: Buffer, part: Buffer, position: number): Promise<number> {
  let filled = 0;
  for (let last = 1; last > 0 && filled < part.length; filled += last) {
    last = await session.ask<number>((sftp, done) =>
      sftp.read(handle, part, filled, part.length - filled, position + filled, done),
    );
  }
  return filled;
}

function release(session: SftpSession, handle: Buffer): void {
  session.ask((sftp, done) => sftp.close(handle, done)).catch(() => undefined);
}

function openFile(session: SftpSession, handle: Buffer, location: string): OpenFile {
  return {
    async read(position, length) {
      const block = Buffer.allocUnsafe(length);
      const starts = Array.from({ length: Math.ceil(length / READ_BYTES) }, (_, index) => index * READ_BYTES);
      const counts = await Promise.all(
        starts.map((at) => fill(session, handle, block.subarray(at, at + READ_BYTES), position + at)),
      );
      const last = counts.findIndex((count) => count < READ_BYTES);
      return last < 0 ? block : block.subarray(0, starts[last]! + counts[last]!);
    },
    // By name, since some servers tell nothing of an open file, or only how it was when it was opened.
    stat: () => session.ask<Stats>((sftp, done) => sftp.lstat(location, done)).then(nodeOf),
    close: () => release(session, handle),
  };
}

export class SftpTree implements Tree {
  readonly blockBytes = 1024 * 1024;
  readonly address: string;
  readonly #settings: Sftp;
  readonly #secrets: Secrets;
  #current: SftpSession | undefined;
  #restUntil = 0;

  constructor(settings: Sftp, secrets: Secrets) {
    this.address = `${addressOf(settings)}:`;
    this.#settings = settings;
    this.#secrets = secrets;
  }

  async *entries(folder: string): AsyncIterable<TreeEntry[]> {
    const session = await this.#session();
    const handle = await session.ask<Buffer>((sftp, done) => sftp.opendir(folder, done));
    try {
      for (;;)
        yield (await session.ask<FileEntryWithStats[]>((sftp, done) => sftp.readdir(handle, done))).flatMap(entryOf);
    } catch (error) {
      if ((error as { code?: unknown }).code !== END_OF_FILE) throw error;
    } finally {
      release(session, handle);
    }
  }

  async stat(location: string, follow?: boolean): Promise<Node> {
    return nodeOf(await this.#ask<Stats>((sftp, done) => sftp[follow ? 'stat' : 'lstat'](location, done)));
  }

  async open(location: string): Promise<OpenFile> {
    const session = await this.#session();
    return openFile(session, await session.ask<Buffer>((sftp, done) => sftp.open(location, 'r', done)), location);
  }

  remove(location: string): Promise<void> {
    return this.#ask((sftp, done) => sftp.unlink(location, done));
  }

  async makeFolder(location: string): Promise<void> {
    const make = (): Promise<void> => this.#ask((sftp, done) => sftp.mkdir(location, done));
    try {
      await make().catch((error: Error) => {
        if (!isMissing(error) || posix.dirname(location) === location) throw error;
        return this.makeFolder(posix.dirname(location)).then(make);
      });
    } catch (error) {
      // Another may have made it meanwhile.
      await this.stat(location, true).catch(() => Promise.reject(error as Error));
    }
  }

  rename(from: string, to: string): Promise<void> {
    return this.#ask((sftp, done) => sftp.rename(from, to, done));
  }

  close(): void {
    const cause = new Error('the source has stopped');
    this.#restUntil = Infinity;
    this.#current?.end(cause);
  }

  async #ask<T = void>(request: Request<T>): Promise<T> {
    return (await this.#session()).ask(request);
  }

  async #session(): Promise<SftpSession> {
    if ((this.#current?.hasEnded ?? true) && performance.now() >= this.#restUntil) {
      this.#current = new SftpSession(this.#settings, this.#secrets);
      this.#current.ready.catch((error: unknown) => {
        if (hasCode(error, 'server-refused'))
          this.#restUntil = Math.max(this.#restUntil, performance.now() + LOGIN_REST_MILLIS);
      });
    }
    const session = this.#current;
    if (!session) throw unreachable(this.address, 'the source has stopped');
    await session.ready;
    return session;
  }
}
