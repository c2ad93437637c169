/**
 * What a worker knows of one slot that it was given, and which of the slot's files are due.
 *
 * A file is due once `settle` has passed since it was first seen as it is, and the store then reads it only if it still
 * is so. That trusts no clock but our own: a file's times come from another machine, or were set by cp -p or rsync.
 */
import { isAbsolute } from 'node:path';
import type { FileTimes } from './file-times.ts';
import { isSame, oldestFirst, type FileFilter, type Sighting } from './listing.ts';
import { isCurrent, isFinished, type FileProgress, type FileSlot, type FileStep } from './progress.ts';
import { isToBeTidied, looksStalled, stepsOfAbsent, type Tidying } from './tidying.ts';

export interface WatchSettings extends Pick<FileTimes, 'settleMillis' | 'stalledMillis'> {
  files: Tidying['files'];
  filter: FileFilter;
}

const RETRY_MILLIS = 30_000;

export class SlotWatch {
  readonly slot: FileSlot;
  /** Fires when the slot is given to another worker. */
  readonly lost = new AbortController();
  /** Set while the slot's files are being read. It never rejects. */
  work: Promise<void> | undefined;
  failures = 0;
  /** What the last full listing found to have gone. */
  departures: FileStep[] = [];
  /** A scheduled collection that has been listed, and is complete once the files that are due at `readyAt` are read. */
  collection: { startedAt: number; readyAt: number } | undefined;
  isListed = false;
  readonly #settings: WatchSettings;
  readonly #waiting = new Map<string, { file: Sighting; since: number }>();
  readonly #inWork = new Set<string>();
  /** During a full listing: the paths that it has found, or that were worked on meanwhile. */
  #present: Set<string> | undefined;
  /** The last try of each file that is held or stuck. Empty after a restart, when the source may have been mended. */
  readonly #tried = new Map<string, { file: Sighting; at: number }>();

  constructor(slot: FileSlot, settings: WatchSettings) {
    this.slot = slot;
    this.#settings = settings;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  isNew(path: string): boolean {
    const progress = this.slot.get(path);
    return !this.#waiting.has(path) && (!progress || progress.left !== undefined);
  }

  /** Told that a file is there. Returns whether it is worth a closer look. */
  wants(path: string): boolean {
    this.#present?.add(path);
    return !this.#inWork.has(path);
  }

  see(file: Sighting, now: number): void {
    const { path } = file;
    if (!this.wants(path)) return;
    const earlier = this.#waiting.get(path);
    if (!this.#needsWork(file, now)) this.#waiting.delete(path);
    else this.#waiting.set(path, { file, since: earlier && isSame(earlier.file, file) ? earlier.since : now });
  }

  beginListing(): void {
    this.#present = new Set(this.#inWork);
  }

  /** Nothing is known about the files in `unlisted` folders. '' is the root. */
  endListing(unlisted: string[], wallTime: number): void {
    const present = this.#present!;
    this.#present = undefined;
    const isAbsent = (path: string): boolean =>
      !present.has(path) && !unlisted.some((folder) => path.startsWith(folder));
    const absent: [string, FileProgress][] = [];
    for (const entry of this.slot.ledger.entries)
      if (isAbsent(entry[0]) && this.#wouldBeListed(entry[0])) absent.push(entry);
    for (const known of [this.#waiting, this.#tried]) {
      for (const path of known.keys()) if (isAbsent(path)) known.delete(path);
    }
    this.departures = stepsOfAbsent(absent, this.#settings.files, wallTime);
  }

  /** They stay out of listings until `release`. */
  takeDue(now: number): Sighting[] {
    const due = [...this.#waiting.values()].filter(({ file, since }) => now - since >= this.#waitOf(file));
    for (const { file } of due) {
      this.#inWork.add(file.path);
      this.#present?.add(file.path);
    }
    return due.map(({ file }) => file).sort(oldestFirst);
  }

  /** Of the files in work, those that may now be moved or deleted. */
  toTidy(files: Sighting[], now: number): Sighting[] {
    const isRipe = (file: Sighting): boolean => now - this.#waiting.get(file.path)!.since >= this.#waitOf(file);
    return files.filter((file) => isToBeTidied(this.slot.get(file.path), file, this.#settings.files) && isRipe(file));
  }

  /** Returns those that changed while they were read. Files of work that failed stay due. */
  release(done: Sighting[], tidied: Sighting[], now: number): Sighting[] {
    this.#inWork.clear();
    const stuck = new Set(tidied.filter((file) => isFinished(this.slot.get(file.path), file)));
    return done.filter((file) => {
      const progress = this.slot.get(file.path);
      const isRead = isCurrent(progress, file) && progress.state !== 'partial';
      if (stuck.has(file) || (isRead && progress.state === 'held')) this.#tried.set(file.path, { file, at: now });
      else this.#tried.delete(file.path);
      if (stuck.has(file) || !isToBeTidied(progress, file, this.#settings.files)) this.#waiting.delete(file.path);
      return !isRead;
    });
  }

  /** Absolute paths are those of `headrace run --input`. A file that the pattern no longer takes may still be there. */
  #wouldBeListed(path: string): boolean {
    return !isAbsolute(path) && (this.slot.ledger.troubled.has(path) || this.#settings.filter.accepts(path));
  }

  #waitOf(file: Sighting): number {
    const { files, settleMillis, stalledMillis } = this.#settings;
    const progress = this.slot.get(file.path);
    if (isToBeTidied(progress, file, files) && looksStalled(progress!)) return stalledMillis;
    // A file that is as it was when its progress was made had settled then.
    return file.problem || isCurrent(progress, file) ? 0 : settleMillis;
  }

  #needsWork(file: Sighting, now: number): boolean {
    const progress = this.slot.get(file.path);
    if (file.problem) return progress?.reason !== file.problem;
    const tried = this.#tried.get(file.path);
    if (tried && isSame(tried.file, file)) {
      return now - tried.at >= RETRY_MILLIS && (progress?.state !== 'held' || progress.transient === true);
    }
    return !isFinished(progress, file) || isToBeTidied(progress, file, this.#settings.files);
  }
}
