/** Reads files of one slot into the log: many small ones in a commit, and a large one in many. */
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import type { Layout } from '../../../pipeline/layout.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { originOf, weightOf } from '../formats/reader.ts';
import { CHUNK_BYTES } from '../limits.ts';
import { LogWrites } from '../log-writes.ts';
import { withBytes, type Fetching } from './file-bytes.ts';
import { readPieces, type FileReading, type Piece } from './file-pieces.ts';
import type { Sighting } from './listing.ts';
import { isFinished, type FileProgress, type FileSlot, type FileStep } from './progress.ts';

export interface SlotReading extends Fetching, Pick<FileReading, 'onBytes'> {
  source: SourcePlan;
  partitions: number;
  layouts: Layouts;
  logger: Logger;
  onCommit(steps: FileStep[], records: number): void;
}

/** A step's share of a commit, so that very many empty files do not make one too large. */
const STEP_WEIGHT = 4096;

/** Gathers the next commit while the one before it is on its way. */
class Commits {
  readonly #slot: FileSlot;
  readonly #reading: SlotReading;
  #writes: LogWrites;
  #steps = new Map<string, FileStep>();
  #saved: Layout | undefined;
  #weight = 0;
  #inFlight: Promise<void> = Promise.resolve();

  constructor(slot: FileSlot, reading: SlotReading) {
    this.#slot = slot;
    this.#reading = reading;
    this.#writes = new LogWrites(reading.source, reading.partitions);
  }

  async add(file: Sighting, from: FileProgress | undefined, { batches, progress }: Piece): Promise<void> {
    if (isDeepStrictEqual(from, progress)) return;
    for (const batch of batches) {
      const { records, layout } = batch;
      if (!isDeepStrictEqual(layout, this.#saved)) await this.#reading.layouts.save(layout);
      this.#saved = layout;
      this.#writes.add(records, layout, originOf(file.origin, batch));
      this.#weight += weightOf(records);
      if (batch.skipped) this.#reading.meters.dropped('skipped', batch.skipped);
    }
    const note = batches.find((batch) => batch.note)?.note;
    if (note) this.#reading.logger.warn({ file: file.origin }, note);
    const step = this.#steps.get(file.path) ?? { key: file.path, from };
    this.#steps.set(file.path, { ...step, to: progress });
    if ((this.#weight += STEP_WEIGHT) >= CHUNK_BYTES) await this.send();
  }

  /** Throws if the commit before this one failed. */
  async send(): Promise<void> {
    await this.#inFlight;
    if (this.#steps.size === 0) return;
    const [steps, { records, bytes }] = [[...this.#steps.values()], this.#writes];
    this.#inFlight = this.#slot
      .commit(this.#writes.writes(), steps, this.#reading.signal)
      .then(() => this.#count(steps, { records, bytes }));
    // Its failure is met at the next wait, and must not count as unhandled until then.
    this.#inFlight.catch(() => undefined);
    this.#writes = new LogWrites(this.#reading.source, this.#reading.partitions);
    this.#steps = new Map();
    this.#weight = 0;
  }

  landed(): Promise<void> {
    return this.#inFlight;
  }

  #count(steps: FileStep[], written: Pick<LogWrites, 'records' | 'bytes'>): void {
    const { meters } = this.#reading;
    meters.written(written);
    for (const { to } of steps) {
      if (to?.state === 'held' || to?.state === 'finished') meters.file(to.damage ? 'damaged' : to.state);
    }
    this.#reading.onCommit(steps, written.records);
  }
}

/** It rejects on the signal, and has no commit in flight when it settles. */
export async function readSlot(slot: FileSlot, files: Sighting[], reading: SlotReading): Promise<void> {
  if (files.length === 0) return;
  await slot.claim();
  const commits = new Commits(slot, reading);
  const fileReading: FileReading = { ...reading, decoding: reading.source.decoding };
  // A listing can name a file twice, and the slot knows nothing of a first reading until that is committed.
  const distinct = new Map(files.map((file) => [file.path, file]));
  const unread = [...distinct.values()].filter((file) => !isFinished(slot.get(file.path), file));
  try {
    for (const [file, open] of withBytes(unread, reading)) {
      reading.signal.throwIfAborted();
      let from = slot.get(file.path);
      for await (const piece of readPieces(file, open, from?.place, fileReading)) {
        await commits.add(file, from, piece);
        from = piece.progress;
      }
    }
    await commits.send();
  } finally {
    await commits.landed();
  }
}
