/** Where files are kept: a folder, a bucket or an SFTP server. */
import { HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import type { Bytes } from '../formats/reader.ts';
import type { Sighting } from './listing.ts';

export interface Search {
  /** Asked of each file that the filter accepts. False spares looking at it. */
  wants(path: string): boolean;
  /** Also told of every folder that cannot be listed. */
  found(file: Sighting): void;
  signal: AbortSignal;
}

/** Calls reject with the errors below. A connection is made when it is needed, and made again after a failure. */
export interface FileStore {
  /** For messages. It holds no secret. */
  readonly name: string;
  /** Finds every file. What goes wrong is found as a problem, and not thrown. */
  sweep(search: Search): Promise<void>;
  /** Looks only where new files are likely, at a cost that does not grow with the old ones. It may miss some. */
  glance(search: Search): Promise<void>;
  /** The file as it is now. Undefined if it has gone. */
  look(file: Sighting): Promise<Sighting | undefined>;
  /** Gives only bytes of the file as it was sighted. */
  read(file: Sighting, from: number, signal: AbortSignal): Bytes;
  remove(file: Sighting): Promise<void>;
  /** `path` is from the watched folder. False if another file is there. */
  move(file: Sighting, path: string): Promise<boolean>;
  close(): void;
}

export function changing(): HeadraceError {
  return new HeadraceError('file-changing', 'The file has changed or gone.');
}

/** The store is well, but refuses this one thing. */
export function refused(cause: unknown): HeadraceError {
  return new HeadraceError('file-refused', messageOf(cause), { cause });
}

export function unreachable(name: string, cause: unknown): HeadraceError {
  const why = messageOf(cause) || ((cause as NodeJS.ErrnoException).code ?? 'no answer');
  return new HeadraceError('server-unreachable', `Cannot reach ${name}: ${why}.`, { retriable: true, cause });
}

/** The server cannot be trusted, or does not let us in. Trying again at once would not help. */
export function shutOut(message: string): HeadraceError {
  return new HeadraceError('server-refused', message);
}
