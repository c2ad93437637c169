/** A private temporary folder. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { HeadraceError, messageOf, unavailable } from '../../pipeline/errors.ts';

/** Makes a failure of the local disk, in Node or in DuckDB, one that may pass. Others are thrown as they are. */
export function rethrowDiskFailure(error: unknown): never {
  const isOfDisk = error instanceof Error && ('syscall' in error || messageOf(error).startsWith('IO Error'));
  throw isOfDisk && !(error instanceof HeadraceError) ? unavailable(`The temporary folder ${tmpdir()}`, error) : error;
}

export class Scratch {
  readonly directory: string;
  private names = 0;

  private constructor(directory: string) {
    this.directory = directory;
  }

  static async open(): Promise<Scratch> {
    return new Scratch(await mkdtemp(resolve(tmpdir(), 'headrace-archive-')).catch(rethrowDiskFailure));
  }

  newPath(): string {
    return join(this.directory, String(this.names++));
  }

  /** Leaves a file that lies elsewhere, as one fetched from a folder does. */
  async discard(path: string): Promise<void> {
    if (dirname(path) === this.directory) await rm(path, { force: true });
  }

  close(): Promise<void> {
    return rm(this.directory, { recursive: true, force: true });
  }
}
