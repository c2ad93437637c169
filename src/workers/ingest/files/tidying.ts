/** What becomes of files once they are read: they are moved or deleted, noted as having left, and at last forgotten. */
import { posix } from 'node:path';
import type { Logger } from 'pino';
import type { Files } from '../../../crds/source-inputs.ts';
import { hasCode } from '../../../pipeline/errors.ts';
import { LEFT_FILE_MILLIS, MOST_LEFT_FILES_IN_A_SLOT } from '../limits.ts';
import type { Fetching } from './file-bytes.ts';
import { refused } from './file-store.ts';
import { isSame, type Sighting } from './listing.ts';
import { isFinished, type FileProgress, type FileSlot, type FileStep } from './progress.ts';

export interface Tidying extends Fetching {
  files: Pick<Files, 'afterReading' | 'moveTo'>;
  logger: Logger;
}

const FILES_AT_ONCE = 16;
const STEPS_IN_A_COMMIT = 2000;
const MOST_NAMESAKES = 8;
const UPLOAD_BLOCK_BYTES = 1024;

export function takesFilesAway({ afterReading = 'leave' }: Tidying['files']): boolean {
  return afterReading !== 'leave';
}

/** A damaged file stays, so that it can be looked at, and so that an upload which only stalled is not lost. */
export function isToBeTidied(progress: FileProgress | undefined, file: Sighting, files: Tidying['files']): boolean {
  return takesFilesAway(files) && isFinished(progress, file) && progress?.damage === undefined;
}

/** An upload that has stalled is empty, or ends in mid-line after a whole number of blocks. */
export function looksStalled({ size, place }: FileProgress): boolean {
  return size === 0 || (size % UPLOAD_BLOCK_BYTES === 0 && place?.tail !== undefined);
}

/** Nothing is overwritten. A later file of the same name gets its modification time as a suffix. */
async function move(file: Sighting, moveTo: string, { store }: Tidying): Promise<void> {
  const path = posix.join(moveTo, file.path);
  const stamped = `${path}.${new Date(file.modified).toISOString().replace(/[-:]|\.\d+/g, '')}`;
  const others = Array.from({ length: MOST_NAMESAKES }, (_, index) => `${stamped}.${index + 1}`);
  for (const target of [path, stamped, ...others]) if (await store.move(file, target)) return;
  throw refused(`${stamped} is taken.`);
}

async function takeAway(file: Sighting, tidying: Tidying): Promise<boolean> {
  const { store, files, meters, logger, signal } = tidying;
  const outcome = files.moveTo === undefined ? 'deleted' : 'moved';
  try {
    const now = await store.look(file);
    if (!now || !isSame(now, file) || signal.aborted) return false;
    await (files.moveTo === undefined ? store.remove(file) : move(file, files.moveTo, tidying));
    meters.file(outcome);
    return true;
  } catch (error) {
    if (hasCode(error, 'file-changing')) return false;
    if (!hasCode(error, 'file-refused')) throw error;
    meters.file('stuck');
    logger.warn({ file: file.path }, `A file is read, but cannot be ${outcome}: ${error.message}`);
    return false;
  }
}

/** The step of a file that is no longer there. Its place is kept, so that delivering it again adds nothing. */
export function departure(key: string, from: FileProgress, now: number): FileStep {
  const { format, size, modified, version, place } = from;
  const state = from.state === 'finished' ? 'finished' : 'removed';
  return { key, from, to: place && { format, state, size, modified, ...(version && { version }), place, left: now } };
}

/** `absent` are the files that a full listing did not find. */
export function stepsOfAbsent(absent: [string, FileProgress][], files: Tidying['files'], now: number): FileStep[] {
  const left = absent.filter(([, { left }]) => left !== undefined).sort(([, a], [, b]) => b.left! - a.left!);
  // A folder that is left alone may only seem empty, as when a mount has failed, so its files get the full time.
  const room = takesFilesAway(files) ? MOST_LEFT_FILES_IN_A_SLOT : Infinity;
  const forgotten = left.filter(([, { left }], rank) => rank >= room || now - left! > LEFT_FILE_MILLIS);
  return [
    ...absent.flatMap(([key, from]) => (from.left === undefined ? departure(key, from, now) : [])),
    ...forgotten.map(([key, from]) => ({ key, from, to: undefined })),
  ];
}

/** Steps that no longer start from the slot's progress are left for the next listing. */
export async function commitSteps(slot: FileSlot, steps: FileStep[], signal: AbortSignal): Promise<void> {
  for (let at = 0; at < steps.length; at += STEPS_IN_A_COMMIT) {
    await slot.claim();
    const some = steps.slice(at, at + STEPS_IN_A_COMMIT).filter(({ key, from }) => slot.get(key) === from);
    if (some.length > 0) await slot.commit([], some, signal);
  }
}

/** The log must have all of each file. After a crash, a file that is still there is found finished, and goes then. */
export async function tidy(slot: FileSlot, files: Sighting[], tidying: Tidying): Promise<void> {
  const steps: FileStep[] = [];
  for (let at = 0; at < files.length; at += FILES_AT_ONCE) {
    const some = files.slice(at, at + FILES_AT_ONCE);
    const taken = await Promise.all(some.map((file) => takeAway(file, tidying)));
    for (const { path } of some.filter((_, index) => taken[index]))
      steps.push(departure(path, slot.get(path)!, Date.now()));
  }
  await commitSteps(slot, steps, tidying.signal);
}
