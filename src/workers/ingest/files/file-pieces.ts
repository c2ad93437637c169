/** Reads one file into pieces, each of which can be committed with the progress that it makes. */
import { constants } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { Cells } from '../../../pipeline/formats/cutter.ts';
import { cutterFor } from '../../../pipeline/formats/formats.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import { readForSource } from '../formats/read-records.ts';
import { weightOf, type Batch, type Bytes } from '../formats/reader.ts';
import { CHUNK_BYTES } from '../limits.ts';
import { isMissing, type Sighting } from './listing.ts';
import { PROGRESS_FORMAT, type FileProgress, type Place } from './progress.ts';
import { Resumption, type FieldCheck } from './resumption.ts';

export interface Piece {
  batches: Batch[];
  progress: FileProgress;
}

export interface FileReading {
  decoding: Decoding;
  signal: AbortSignal;
  /** Told how far into the file the reading has come. */
  onBytes(file: Sighting, position: number): void;
}

const READ_BYTES = 256 * 1024;
/** What was seen as a file may since have been swapped for a link or a pipe. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

function progressOf(file: Sighting, state: FileProgress['state'], place: Place | undefined): FileProgress {
  return { format: PROGRESS_FORMAT, state, size: file.size, modified: file.modified, ...(place && { place }) };
}

async function* bytesOf(handle: FileHandle, file: Sighting, reading: FileReading): Bytes {
  for (let position = 0; position < file.size;) {
    reading.signal.throwIfAborted();
    const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, file.size - position));
    const { bytesRead } = await handle.read(chunk, 0, chunk.length, position);
    if (bytesRead === 0) throw new HeadraceError('file-changing', '');
    reading.onBytes(file, (position += bytesRead));
    yield chunk.subarray(0, bytesRead);
  }
}

/** Asked after reading and before committing, so that only bytes of the settled file are ever committed. */
async function checkUnchanged(handle: FileHandle, file: Sighting): Promise<void> {
  const { size, mtimeMs } = await handle.stat();
  if (size !== file.size || mtimeMs !== file.modified) throw new HeadraceError('file-changing', '');
}

function fieldCheck(decoding: Decoding, layout: Layout): FieldCheck {
  return (record) => cutterFor(decoding, layout).cut(record, 0, record.length, new Cells(decoding));
}

async function* piecesAfter(
  before: Place | undefined,
  handle: FileHandle,
  file: Sighting,
  reading: FileReading,
): AsyncIterable<Piece, void> {
  const resumption = new Resumption(before);
  let batches: Batch[] = [];
  let weight = 0;
  try {
    for await (const batch of readForSource(bytesOf(handle, file, reading), reading.decoding)) {
      const records = resumption.admit(batch, fieldCheck(reading.decoding, batch.layout));
      if (records.length > 0) batches.push({ ...batch, records });
      if ((weight += weightOf(records)) < CHUNK_BYTES) continue;
      await checkUnchanged(handle, file);
      yield { batches, progress: progressOf(file, 'partial', resumption.place()) };
      batches = [];
      weight = 0;
    }
    resumption.end();
  } catch (error) {
    if (hasCode(error, 'new-file')) return yield* piecesAfter(undefined, handle, file, reading);
    await checkUnchanged(handle, file);
    throw error;
  }
  await checkUnchanged(handle, file);
  yield { batches, progress: progressOf(file, 'finished', resumption.place()) };
}

function held(file: Sighting, place: Place | undefined, reason: string, transient = false): Piece {
  return { batches: [], progress: { ...progressOf(file, 'held', place), reason, ...(transient && { transient }) } };
}

/** The last piece is `finished` or `held`, unless the file changes or vanishes meanwhile: then the pieces just stop. */
export async function* readPieces(
  file: Sighting,
  place: Place | undefined,
  reading: FileReading,
): AsyncIterable<Piece, void> {
  if (file.problem) {
    yield held(file, place, file.problem);
    return;
  }
  let handle: FileHandle | undefined;
  try {
    handle = await open(file.location, OPEN_FLAGS);
    for await (const piece of piecesAfter(place, handle, file, reading)) {
      place = piece.progress.place;
      yield piece;
    }
  } catch (error) {
    if (hasCode(error, 'file-changing') || isMissing(error)) return;
    if (error instanceof HeadraceError) yield held(file, place, error.message);
    else if (error instanceof Error && 'syscall' in error) {
      yield held(file, place, `It cannot be read: ${messageOf(error)}`, true);
    } else throw error;
  } finally {
    await handle?.close();
  }
}
