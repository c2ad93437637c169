/** Watches a folder, and reads the files of the slots that the group gives this worker. */
import type { Logger } from 'pino';
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { FILE_SLOTS, filesTopic, recordsTopic } from '../../../backends/catalog/names.ts';
import { durationMillis } from '../../../crds/duration.ts';
import type { Files } from '../../../crds/source-inputs.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import { SLOTS_AT_ONCE } from '../limits.ts';
import { existingTopic } from '../log-writes.ts';
import { fileFilter, listFolder, type Sighting } from './listing.ts';
import { slotOf } from './progress.ts';
import { readSlot } from './slot-reading.ts';
import { SlotWatch } from './slot-watch.ts';
import { Slot, type Step } from './slot.ts';
import { Turns } from './turns.ts';

const SHORTEST_POLL_MILLIS = 50;
const LONGEST_POLL_MILLIS = 500;
/** A folder of very many files is listed less often, so that listing takes about a fifth of the time at most. */
const REST_PER_LISTING = 4;

export function pollMillis(settleMillis: number): number {
  return Math.min(LONGEST_POLL_MILLIS, Math.max(SHORTEST_POLL_MILLIS, settleMillis / 2));
}

export function bySlot(files: Sighting[]): Sighting[][] {
  const slots = Array.from({ length: FILE_SLOTS }, (): Sighting[] => []);
  for (const file of files) slots[slotOf(file.path)]!.push(file);
  return slots;
}

export class DirectorySource {
  readonly #context: WorkerContext;
  readonly #logger: Logger;
  readonly #layouts: Layouts;
  readonly #source: SourcePlan;
  readonly #directory: string;
  readonly #accepts: (path: string) => boolean;
  readonly #settleMillis: number;
  readonly #watches = new Map<number, SlotWatch>();
  readonly #turns = new Turns(SLOTS_AT_ONCE);
  #incarnation: string | undefined;
  #bug: { error: unknown } | undefined;

  constructor(context: WorkerContext, layouts: Layouts, source: SourcePlan, files: Files, directory: string) {
    this.#context = context;
    this.#logger = context.logger.child({ source: source.name });
    this.#layouts = layouts;
    this.#source = source;
    this.#directory = directory;
    this.#accepts = fileFilter(files.pattern);
    this.#settleMillis = durationMillis(files.settle ?? '5s');
  }

  async run(signal: AbortSignal): Promise<void> {
    const topic = filesTopic(this.#source.name);
    const membership = this.#context.log.join(topic, topic);
    try {
      for (let failures = 0; !signal.aborted && !this.#bug;) {
        const rest = await this.#scan(membership.assigned()).then(
          (listingMillis) => {
            failures = 0;
            return Math.max(pollMillis(this.#settleMillis), listingMillis * REST_PER_LISTING);
          },
          (error: unknown) => {
            this.#report(error);
            return backoffMillis(++failures);
          },
        );
        await pause(rest, signal);
      }
    } finally {
      await this.#keepOnly([]);
      await membership.leave();
    }
    if (this.#bug) throw this.#bug.error;
  }

  #report(error: unknown): void {
    if (!(error instanceof HeadraceError)) this.#bug ??= { error };
    else if (error.code === 'overtaken') this.#logger.debug(error.message);
    else this.#logger[error.retriable ? 'warn' : 'error']({ code: error.code }, `${error.message} Trying again.`);
  }

  async #keepOnly(slots: readonly number[]): Promise<void> {
    const lost = [...this.#watches].filter(([number]) => !slots.includes(number));
    await Promise.all(
      lost.map(async ([number, watch]) => {
        this.#watches.delete(number);
        watch.lost.abort();
        await watch.work;
        await watch.slot.release();
      }),
    );
  }

  /** Starts work on the idle slots that have some. Returns how long the listing took. */
  async #scan(assigned: readonly number[]): Promise<number> {
    const { log } = this.#context;
    const { name } = this.#source;
    await this.#keepOnly(assigned);
    if (assigned.length === 0) return 0;
    const { incarnation } = await existingTopic(log, filesTopic(name));
    const { partitions } = await existingTopic(log, recordsTopic(name));
    if (incarnation !== this.#incarnation) await this.#keepOnly([]);
    this.#incarnation = incarnation;
    for (const number of assigned.filter((slot) => !this.#watches.has(slot))) {
      this.#watches.set(number, new SlotWatch(new Slot(this.#context, name, number), this.#settleMillis));
    }

    const idle = new Map([...this.#watches].filter(([, { work }]) => !work));
    for (const { slot } of idle.values()) await slot.load();
    const start = performance.now();
    const listed = bySlot(await listFolder(this.#directory, this.#accepts, (path) => idle.has(slotOf(path))));
    const end = performance.now();
    for (const [number, watch] of idle) {
      const files = listed[number] ?? [];
      const [due, gone] = [watch.due(files, start, end), watch.gone(files)];
      if (due.length + gone.length === 0) continue;
      watch.work = this.#read(watch, due, gone, partitions).finally(() => (watch.work = undefined));
    }
    return end - start;
  }

  async #read(watch: SlotWatch, files: Sighting[], gone: string[], partitions: number): Promise<void> {
    const { signal } = watch.lost;
    const reading = {
      source: this.#source,
      layouts: this.#layouts,
      partitions,
      signal,
      onBytes: () => undefined,
      onCommit: (steps: Step[]) => this.#announce(steps),
    };
    try {
      // A slot that was lost while it waited its turn must not fence its new owner.
      await this.#turns.take(async () => (signal.aborted ? undefined : readSlot(watch.slot, files, gone, reading)));
      watch.noteTried(files, performance.now());
    } catch (error) {
      if (!signal.aborted) this.#report(error);
      await pause(LONGEST_POLL_MILLIS, signal);
    }
  }

  #announce(steps: Step[]): void {
    for (const { path, to } of steps) {
      if (to.state === 'held') this.#logger.warn({ file: path }, `A file is held. ${to.reason}`);
      if (to.state === 'finished') this.#logger.debug({ file: path }, 'A file is read.');
    }
  }
}
