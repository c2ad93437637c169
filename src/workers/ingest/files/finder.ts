/**
 * Decides when to list a store, and hands what it finds to the slots. Listing goes on beside reading.
 *
 * A full listing takes longer as finished files pile up, so it is given a tenth of the time at most. Between two, each
 * poll is a glance, which finds most new files at a cost that does not grow.
 */
import type { Files } from '../../../crds/source-inputs.ts';
import { nextRun } from '../../../pipeline/schedule.ts';
import type { Fetching } from './file-bytes.ts';
import type { Search } from './file-store.ts';
import type { FileTimes } from './file-times.ts';
import { ROOT } from './listing.ts';
import { slotOf } from './progress.ts';
import type { SlotWatch } from './slot-watch.ts';

type Watches = ReadonlyMap<number, SlotWatch>;

export interface Finding
  extends Fetching, Pick<FileTimes, 'pollMillis' | 'settleMillis'>, Pick<Files, 'schedule' | 'timeZone'> {
  /** Told after each sweep why the store cannot be listed, or that it can. */
  report: (trouble?: string) => Promise<void>;
}

const REST_PER_SWEEP = 9;
const REST_PER_GLANCE = 4;
/** After failures, the wait between listings grows to this many polls. */
const LONGEST_BACKOFF = 16;
const LONGEST_BACKOFF_MILLIS = 300_000;

export class Finder {
  readonly #finding: Finding;
  readonly #running = new Map<'sweep' | 'glance', Promise<void>>();
  /** By the time of a collection, when the next is due. */
  readonly #nextRuns = new Map<number, number>();
  #sweepAt = 0;
  #glanceAt = Infinity;
  #failures = 0;

  constructor(finding: Finding) {
    this.#finding = finding;
  }

  /** Starts the listing that is due, if any, and resolves when that has ended. */
  step(watches: Watches): Promise<void> {
    const now = performance.now();
    const due = this.#running.has('sweep') ? [] : this.#dueForSweep(watches, now);
    if (due.length > 0) return this.#run('sweep', this.#sweep(new Map(due)));
    const isGlanceDue = now >= this.#glanceAt && !this.#running.has('glance') && this.#finding.schedule === undefined;
    return isGlanceDue ? this.#run('glance', this.#glance(watches)) : Promise.resolve();
  }

  async ended(): Promise<void> {
    await Promise.allSettled(this.#running.values());
  }

  #run(kind: 'sweep' | 'glance', listing: Promise<void>): Promise<void> {
    const running = listing.finally(() => this.#running.delete(kind));
    this.#running.set(kind, running);
    return running;
  }

  #dueForSweep(watches: Watches, now: number): [number, SlotWatch][] {
    const all = [...watches];
    if (now < this.#sweepAt && this.#failures > 0) return [];
    if (this.#finding.schedule !== undefined) return all.filter(([, watch]) => this.#isCollectionDue(watch));
    return now >= this.#sweepAt || all.some(([, { isListed }]) => !isListed) ? all : [];
  }

  /** The time of the last collection is in the log, so one that was missed or cut short is made up for. */
  #isCollectionDue(watch: SlotWatch): boolean {
    const { schedule = '', timeZone = 'UTC' } = this.#finding;
    const { collected } = watch.slot.ledger;
    if (collected === undefined) watch.collection ??= { startedAt: Date.now(), readyAt: 0 };
    if (watch.collection || collected === undefined) return false;
    if (!this.#nextRuns.has(collected)) this.#nextRuns.set(collected, nextRun(schedule, timeZone, collected).getTime());
    return Date.now() >= this.#nextRuns.get(collected)!;
  }

  #searchOf(watches: Watches, wants: (watch: SlotWatch, path: string) => boolean): Search {
    return {
      signal: this.#finding.signal,
      wants(path) {
        const watch = watches.get(slotOf(path));
        return watch !== undefined && wants(watch, path);
      },
      found: (file) => watches.get(slotOf(file.path))?.see(file, performance.now()),
    };
  }

  async #sweep(watches: Watches): Promise<void> {
    const { store, meters, signal, schedule, settleMillis, pollMillis } = this.#finding;
    const [start, startedAt] = [performance.now(), Date.now()];
    const search = this.#searchOf(watches, (watch, path) => watch.wants(path));
    const unlisted: string[] = [];
    let trouble: string | undefined;
    if (this.#glanceAt < Infinity) this.#glanceAt = start + pollMillis;
    for (const watch of watches.values()) watch.beginListing();
    await store.sweep({
      ...search,
      found(file) {
        if (file.path.endsWith('/')) unlisted.push(file.path === ROOT ? '' : file.path);
        if (file.path === ROOT) trouble = file.problem;
        search.found(file);
      },
    });
    if (signal.aborted) return;
    void this.#finding.report(trouble);
    const [end, hasFailed] = [performance.now(), unlisted.includes('')];
    for (const watch of watches.values()) {
      watch.endListing(unlisted, Date.now());
      watch.isListed ||= !hasFailed;
      if (schedule !== undefined && !hasFailed) watch.collection = { startedAt, readyAt: end + settleMillis };
    }
    this.#nextRuns.clear();
    if (hasFailed) return this.#backOff(end);
    meters.listed((end - start) / 1000);
    this.#failures = 0;
    this.#sweepAt = end + Math.max(pollMillis, (end - start) * REST_PER_SWEEP);
    this.#glanceAt = end + pollMillis;
  }

  #backOff(now: number): void {
    const { pollMillis, meters } = this.#finding;
    meters.interruption();
    const grown = pollMillis * Math.min(LONGEST_BACKOFF, 2 ** this.#failures++);
    this.#sweepAt = now + Math.max(pollMillis, Math.min(LONGEST_BACKOFF_MILLIS, grown));
    this.#glanceAt = Infinity;
  }

  /** Trouble that a glance meets is left for a sweep to report, since only a sweep can see it pass. */
  async #glance(watches: Watches): Promise<void> {
    const { store, pollMillis } = this.#finding;
    const start = performance.now();
    const search = this.#searchOf(watches, (watch, path) => watch.wants(path) && watch.isNew(path));
    await store.glance({
      ...search,
      found: (file) => {
        if (file.path === ROOT) this.#sweepAt = 0;
        else if (!file.path.endsWith('/')) search.found(file);
      },
    });
    const end = performance.now();
    if (this.#failures === 0) this.#glanceAt = end + Math.max(pollMillis, (end - start) * REST_PER_GLANCE);
  }
}
