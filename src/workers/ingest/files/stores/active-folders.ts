/** Remembers when each folder last changed, which tells where new files are likely and whether any can have come. */

const MOST_ACTIVE = 32;
/** Some servers keep a folder's time in steps of two seconds, within which it can change again unseen. */
const TIME_STEP_MILLIS = 2000;

function ancestorsOf(folder: string): string[] {
  return [...folder.matchAll(/\//g)].map(({ index }) => folder.slice(0, index + 1));
}

/** Folders are paths that end in a slash, and '' is the root. `now` is on our own clock, and `modified` on theirs. */
export class ActiveFolders {
  readonly #known = new Map<string, { modified: number; since: number; listed: number }>();

  has(folder: string): boolean {
    return this.#known.has(folder);
  }

  /** `now` is when the listing began. */
  noteListed(folder: string, modified: number, now: number): void {
    const before = this.#known.get(folder);
    this.#known.set(folder, { modified, since: before?.modified === modified ? before.since : now, listed: now });
  }

  forgetListedBefore(time: number): void {
    for (const [folder, { listed }] of this.#known) if (listed < time) this.#known.delete(folder);
  }

  mayHaveChanged(folder: string, modified: number): boolean {
    const known = this.#known.get(folder);
    return known?.modified !== modified || known.listed - known.since < TIME_STEP_MILLIS;
  }

  /** Those that changed last, and those above them, where tomorrow's folder will appear. */
  active(): string[] {
    const latest = [...this.#known].sort(([, a], [, b]) => b.modified - a.modified).slice(0, MOST_ACTIVE);
    return [...new Set(['', ...latest.flatMap(([folder]) => ancestorsOf(folder))])];
  }
}
