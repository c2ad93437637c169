/** Reads one file into pieces, each of which can be committed with the progress that it makes. */
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { Cells } from '../../../pipeline/formats/cutter.ts';
import { cutterFor } from '../../../pipeline/formats/formats.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import { readForSource } from '../formats/read-records.ts';
import { weightOf, type Batch, type Bytes } from '../formats/reader.ts';
import { CHUNK_BYTES } from '../limits.ts';
import { LEDGER_FORMAT } from '../slots/ledger.ts';
import type { Sighting } from './listing.ts';
import type { FileProgress, Place } from './progress.ts';
import { Resumption, type FieldCheck } from './resumption.ts';

export interface Piece {
  batches: Batch[];
  progress: FileProgress;
}

export interface FileReading {
  decoding: Decoding;
  signal: AbortSignal;
  /** Told how far into the file the reading has come. */
  onBytes?(file: Sighting, position: number): void;
}

const LONGEST_REASON = 1000;

function progressOf(
  { size, modified, version }: Sighting,
  state: FileProgress['state'],
  place: Place | undefined,
): FileProgress {
  return {
    format: LEDGER_FORMAT,
    state,
    size,
    modified,
    ...(version !== undefined && { version }),
    ...(place && { place }),
  };
}

function fieldCheck(decoding: Decoding, layout: Layout): FieldCheck {
  return (record) => cutterFor(decoding, layout).cut(record, 0, record.length, new Cells(decoding));
}

/** Where and why an input, or a member of an archive, breaks off. */
function damageIn({ records, member }: Batch, check: FieldCheck): string | undefined {
  const last = records.at(-1);
  // The archive goes on after such a member, but deleting it would lose what the dead letter does not hold.
  const isUnreadMember = member !== undefined && /not read\.$|format\.members\.$/.test(last?.fault ?? '');
  if (!last || !(last.open ?? last.isBreak ?? isUnreadMember)) return undefined;
  const fault = last.fault ?? check(last.bytes)?.replace(/^/, 'The file ends within this line: ');
  return fault && `Line ${last.line}${member === undefined ? '' : ` of ${member}`}: ${fault}`;
}

class FileReader {
  /** What the store threw. A format's reader may take that for damage in the file, which must never be committed. */
  failure: { error: unknown } | undefined;
  /** The line of the last record that was read, or 0. */
  line = 0;
  readonly #file: Sighting;
  readonly #open: () => Bytes;
  readonly #reading: FileReading;

  constructor(file: Sighting, open: () => Bytes, reading: FileReading) {
    this.#file = file;
    this.#open = open;
    this.#reading = reading;
  }

  async *piecesAfter(before: Place | undefined): AsyncIterable<Piece, void> {
    const { decoding } = this.#reading;
    const resumption = new Resumption(before);
    let [batches, weight]: [Batch[], number] = [[], 0];
    let damage: string | undefined;
    try {
      for await (const batch of readForSource(this.#bytes(), decoding)) {
        if (this.failure) throw this.failure.error;
        const [check, last] = [fieldCheck(decoding, batch.layout), batch.records.at(-1)];
        const records = resumption.admit(batch, check);
        this.line = last?.line ?? this.line;
        damage ??= damageIn(batch, check);
        if (records.length > 0 || batch.skipped || batch.note) batches.push({ ...batch, records });
        if ((weight += weightOf(records)) < CHUNK_BYTES) continue;
        yield { batches, progress: progressOf(this.#file, 'partial', resumption.place()) };
        [batches, weight] = [[], 0];
      }
      if (this.failure) throw this.failure.error;
      resumption.end();
    } catch (error) {
      if (hasCode(error, 'new-file')) return yield* this.piecesAfter(undefined);
      throw error;
    }
    const progress = progressOf(this.#file, 'finished', resumption.place());
    if (damage !== undefined) progress.damage = damage.slice(0, LONGEST_REASON);
    yield { batches, progress };
  }

  async *#bytes(): Bytes {
    let position = 0;
    try {
      for await (const chunk of this.#open()) {
        this.#reading.signal.throwIfAborted();
        this.#reading.onBytes?.(this.#file, (position += chunk.length));
        yield chunk;
      }
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }
}

function held(file: Sighting, place: Place | undefined, reason: string, transient = false): Piece {
  return { batches: [], progress: { ...progressOf(file, 'held', place), reason, ...(transient && { transient }) } };
}

/** Whatever a file's content makes a reader throw, it holds that file alone. */
function reasonOf(error: unknown, line: number): string {
  const what = error instanceof HeadraceError ? error.message : `Its content cannot be read: ${messageOf(error)}`;
  const where = line > 0 && !hasCode(error, 'altered-file') ? `After line ${line}: ` : '';
  return (where + what).slice(0, LONGEST_REASON);
}

/**
 * The last piece is `finished` or `held`, unless the file changes or vanishes meanwhile: then the pieces just stop. It
 * throws only on the signal, or when the whole store cannot be had.
 */
export async function* readPieces(
  file: Sighting,
  open: () => Bytes,
  place: Place | undefined,
  reading: FileReading,
): AsyncIterable<Piece, void> {
  if (file.problem) {
    yield held(file, place, file.problem);
    return;
  }
  const reader = new FileReader(file, open, reading);
  try {
    for await (const piece of reader.piecesAfter(place)) {
      place = piece.progress.place;
      yield piece;
    }
  } catch (thrown) {
    reading.signal.throwIfAborted();
    const error = reader.failure?.error;
    if (!reader.failure)
      yield held(file, place, reasonOf(thrown, reader.line), thrown instanceof HeadraceError && thrown.retriable);
    else if (hasCode(error, 'file-refused')) yield held(file, place, `It cannot be read: ${error.message}`, true);
    else if (!hasCode(error, 'file-changing')) throw error;
  }
}
