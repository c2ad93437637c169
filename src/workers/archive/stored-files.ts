/** Files go into the archive with their size and checksum noted, and are checked against them when they come out. */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Archive } from '../../backends/archive/archive.ts';
import type { StoredFile } from '../../backends/catalog/archive-head.ts';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { Scratch } from './scratch.ts';

async function measure(path: string, signal?: AbortSignal): Promise<Omit<StoredFile, 'key'>> {
  const hash = createHash('sha256');
  const stream = createReadStream(path, { highWaterMark: 256 * 1024, signal });
  for await (const chunk of stream) hash.update(chunk as Buffer);
  return { bytes: stream.bytesRead, sha256: hash.digest('hex') };
}

export async function storeFile(archive: Archive, key: string, path: string): Promise<StoredFile> {
  const measured = await measure(path);
  await archive.put(key, path);
  return { key, ...measured };
}

/** A local path of the file, for `scratch` to discard. Rejects with `archive-damaged`. */
export async function fetchFile(
  archive: Archive,
  { key, bytes, sha256 }: StoredFile,
  scratch: Scratch,
  signal?: AbortSignal,
): Promise<string> {
  const damaged = (how: string): HeadraceError =>
    new HeadraceError('archive-damaged', `The archive's file ${key} ${how}. Restore it from a backup.`);
  const path = await archive.fetch(key, scratch.directory, signal);
  if (path === undefined) throw damaged('is missing');
  const found = await measure(path, signal).catch((error: unknown) => {
    signal?.throwIfAborted();
    throw damaged(`cannot be read (${messageOf(error)})`);
  });
  if (found.sha256 === sha256) return path;
  await scratch.discard(path);
  throw damaged(found.bytes === bytes ? 'does not match its checksum' : `has ${found.bytes} bytes, not ${bytes}`);
}
