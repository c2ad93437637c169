/** Reads files of one slot into the log: many small ones in a commit, and a large one in many. */
import { isDeepStrictEqual } from 'node:util';
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { originOf, weightOf } from '../formats/reader.ts';
import { CHUNK_BYTES } from '../limits.ts';
import { LogWrites } from '../log-writes.ts';
import { readPieces, type FileReading, type Piece } from './file-pieces.ts';
import type { Sighting } from './listing.ts';
import type { FileProgress } from './progress.ts';
import { isFinished } from './settling.ts';
import type { Slot, Step } from './slot.ts';

export interface SlotReading extends Pick<FileReading, 'signal' | 'onBytes'> {
  source: SourcePlan;
  partitions: number;
  layouts: Layouts;
  onCommit(steps: Step[], records: number): void;
}

/** A step's share of a commit, so that very many empty files do not make one too large. */
const STEP_WEIGHT = 4096;

/** Gathers the next commit while the one before it is on its way. */
class Commits {
  readonly #slot: Slot;
  readonly #reading: SlotReading;
  #writes: LogWrites;
  #steps = new Map<string, Step>();
  #records = 0;
  #weight = 0;
  #inFlight: Promise<void> = Promise.resolve();

  constructor(slot: Slot, reading: SlotReading) {
    this.#slot = slot;
    this.#reading = reading;
    this.#writes = new LogWrites(reading.source, reading.partitions);
  }

  async add(file: Sighting, from: FileProgress | undefined, { batches, progress }: Piece): Promise<void> {
    if (isDeepStrictEqual(from, progress)) return;
    for (const layout of new Set(batches.map((batch) => batch.layout))) await this.#reading.layouts.save(layout);
    for (const batch of batches) {
      const { records, layout } = batch;
      this.#writes.add(records, layout, originOf(file.origin, batch));
      this.#records += records.length;
      this.#weight += weightOf(records);
    }
    const step = this.#steps.get(file.path) ?? { path: file.path, from };
    this.#steps.set(file.path, { ...step, to: progress });
    if ((this.#weight += STEP_WEIGHT) >= CHUNK_BYTES) await this.send();
  }

  /** Throws if the commit before this one failed. */
  async send(): Promise<void> {
    await this.#inFlight;
    if (this.#steps.size === 0) return;
    const [steps, records] = [[...this.#steps.values()], this.#records];
    this.#inFlight = this.#slot
      .commit(this.#writes.writes(), steps, this.#reading.signal)
      .then(() => this.#reading.onCommit(steps, records));
    // Its failure is met at the next wait, and must not count as unhandled until then.
    this.#inFlight.catch(() => undefined);
    this.#writes = new LogWrites(this.#reading.source, this.#reading.partitions);
    this.#steps = new Map();
    this.#records = this.#weight = 0;
  }

  landed(): Promise<void> {
    return this.#inFlight;
  }
}

/** `gone` are paths that have left the folder. It rejects on the signal, and has no commit in flight when it settles. */
export async function readSlot(slot: Slot, files: Sighting[], gone: string[], reading: SlotReading): Promise<void> {
  await slot.claim();
  const commits = new Commits(slot, reading);
  try {
    for (const file of files) {
      reading.signal.throwIfAborted();
      let from = slot.files.get(file.path);
      if (isFinished(from, file)) continue;
      for await (const piece of readPieces(file, from?.place, { ...reading, decoding: reading.source.decoding })) {
        await commits.add(file, from, piece);
        from = piece.progress;
      }
    }
    await commits.send();
  } finally {
    await commits.landed();
  }
  const removals = gone.flatMap((path): Step[] => {
    const from = slot.files.get(path);
    if (!from || from.state === 'finished') return [];
    const { format, size, modified, place } = from;
    return [{ path, from, to: { format, state: 'removed', size, modified, ...(place && { place }) } }];
  });
  if (removals.length > 0) await slot.commit([], removals, reading.signal);
}
