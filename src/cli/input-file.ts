/** The FILE argument of `parse` and `send`, where "-" is standard input. */
import { open } from 'node:fs/promises';
import { hasCode, HeadraceError, messageOf } from '../pipeline/errors.ts';
import { isMissing } from '../workers/ingest/files/listing.ts';
import type { Bytes } from '../workers/ingest/formats/reader.ts';
import type { Progress } from './progress.ts';

const READ_BYTES = 256 * 1024;

export function inputName(file: string): string {
  return file === '-' ? 'stdin' : file;
}

export async function* readInput(file: string, progress: Progress): Bytes {
  try {
    const handle = file === '-' ? undefined : await open(file);
    const total = (await handle?.stat())?.size ?? 0;
    let done = 0;
    for await (const chunk of (handle?.createReadStream({ highWaterMark: READ_BYTES }) ?? process.stdin) as Bytes) {
      progress.update((done += chunk.length), total);
      yield chunk;
    }
  } catch (cause) {
    const message = isMissing(cause) ? `There is no file ${file}.` : `Cannot read ${file}: ${messageOf(cause)}`;
    throw new HeadraceError('bad-input', message, { cause });
  }
}

/** Readers do not know what their input is called. */
export function namingInput(file: string, error: unknown): unknown {
  if (!hasCode(error, 'unreadable-input')) return error;
  return new HeadraceError('unreadable-input', `${inputName(file)}: ${messageOf(error)}`, { cause: error });
}
