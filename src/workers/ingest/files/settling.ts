/**
 * Tells when a file has stopped changing. It trusts only its own clock and what it has itself seen, since a file's times
 * come from another machine's clock, or were set by cp -p or rsync.
 */
import type { Sighting } from './listing.ts';
import type { FileProgress } from './progress.ts';

/** Whether the progress was made on the file as it now is. */
export function isCurrent(progress: FileProgress | undefined, file: Sighting): progress is FileProgress {
  return progress?.size === file.size && progress.modified === file.modified;
}

export function isFinished(progress: FileProgress | undefined, file: Sighting): boolean {
  return !file.problem && isCurrent(progress, file) && progress.state === 'finished';
}

function isSame(a: Sighting, b: Sighting): boolean {
  return a.size === b.size && a.modified === b.modified && a.changed === b.changed;
}

export class Settling {
  readonly #millis: number;
  #watched = new Map<string, { file: Sighting; since: number }>();

  constructor(millis: number) {
    this.#millis = millis;
  }

  /**
   * Returns those of the files that have settled, and forgets all that are not among them. The files were looked at
   * between `start` and `end`, and only the time that has surely passed between two looks is counted.
   */
  settled(files: Sighting[], start: number, end: number): Sighting[] {
    const before = this.#watched;
    this.#watched = new Map();
    return files.filter((file) => {
      const earlier = before.get(file.path);
      const since = earlier && isSame(earlier.file, file) ? earlier.since : end;
      this.#watched.set(file.path, { file, since });
      return Math.max(0, start - since) >= this.#millis;
    });
  }
}
