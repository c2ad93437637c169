/** What a worker knows of one slot that it was given, and which of the slot's files are due to be read. */
import { isAbsolute } from 'node:path';
import type { Sighting } from './listing.ts';
import { isCurrent, isFinished, Settling } from './settling.ts';
import type { Slot } from './slot.ts';

const HELD_RETRY_MILLIS = 30_000;

export class SlotWatch {
  readonly slot: Slot;
  /** Fires when the slot is given to another worker. */
  readonly lost = new AbortController();
  /** Set while the slot's files are being read. It never rejects. */
  work: Promise<void> | undefined;
  readonly #settling: Settling;
  /** The last try of each held file. Empty after a restart, which is when the source's settings may have changed. */
  readonly #tried = new Map<string, { changed: number; at: number }>();

  constructor(slot: Slot, settleMillis: number) {
    this.slot = slot;
    this.#settling = new Settling(settleMillis);
  }

  /** The files were listed between `start` and `end`. */
  due(files: Sighting[], start: number, end: number): Sighting[] {
    const unread = files.filter((file) => this.#needsReading(file, end));
    const settled = new Set(this.#settling.settled(unread, start, end));
    // A file that is as it was when its progress was made had settled then.
    return unread.filter(
      (file) => settled.has(file) || file.problem || isCurrent(this.slot.files.get(file.path), file),
    );
  }

  /** Held and partly read files that are no longer there. Absolute paths are those of `headrace run --input`. */
  gone(files: Sighting[]): string[] {
    const listed = new Set(files.map(({ path }) => path));
    const gone: string[] = [];
    for (const [path, { state }] of this.slot.files) {
      if ((state === 'held' || state === 'partial') && !listed.has(path) && !isAbsolute(path)) gone.push(path);
    }
    for (const path of gone) this.#tried.delete(path);
    return gone;
  }

  noteTried(files: Sighting[], now: number): void {
    for (const { path, changed } of files) {
      if (this.slot.files.get(path)?.state === 'held') this.#tried.set(path, { changed, at: now });
      else this.#tried.delete(path);
    }
  }

  #needsReading(file: Sighting, now: number): boolean {
    const progress = this.slot.files.get(file.path);
    if (file.problem) return progress?.reason !== file.problem;
    if (!isCurrent(progress, file) || progress.state !== 'held') return !isFinished(progress, file);
    const tried = this.#tried.get(file.path);
    return tried?.changed !== file.changed || (progress.transient === true && now - tried.at >= HELD_RETRY_MILLIS);
  }
}
