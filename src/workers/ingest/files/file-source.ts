/** Watches a store, and reads the files of the slots that the group gives this worker. */
import type { Logger } from 'pino';
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { filesTopic, recordsTopic } from '../../../backends/catalog/names.ts';
import { troubleReporter } from '../../../backends/catalog/source-trouble.ts';
import type { Files } from '../../../crds/source-inputs.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import { IngestMeters } from '../ingest-meters.ts';
import { SLOTS_AT_ONCE } from '../limits.ts';
import { existingTopic } from '../log-writes.ts';
import { Slot } from '../slots/slot.ts';
import type { FileStore } from './file-store.ts';
import { fileTimes, type FileTimes } from './file-times.ts';
import { Finder } from './finder.ts';
import { fileFilter, type Sighting } from './listing.ts';
import { FileLedger, type FileStep } from './progress.ts';
import { readSlot } from './slot-reading.ts';
import { SlotWatch, type WatchSettings } from './slot-watch.ts';
import { commitSteps, tidy } from './tidying.ts';
import { Turns } from './turns.ts';

const TOPIC_CHECK_MILLIS = 1000;

export class FileSource {
  readonly #context: WorkerContext;
  readonly #logger: Logger;
  readonly #meters: IngestMeters;
  readonly #layouts: Layouts;
  readonly #source: SourcePlan;
  readonly #store: FileStore;
  readonly #settings: WatchSettings & FileTimes & { files: Files };
  readonly #watches = new Map<number, SlotWatch>();
  readonly #turns = new Turns(SLOTS_AT_ONCE);
  #topics: { incarnation: string; partitions: number; until: number } | undefined;
  #bug: { error: unknown } | undefined;

  constructor(context: WorkerContext, layouts: Layouts, source: SourcePlan, files: Files, store: FileStore) {
    this.#context = context;
    this.#logger = context.logger.child({ source: source.name });
    this.#meters = new IngestMeters(context.meters, source.name);
    this.#layouts = layouts;
    this.#source = source;
    this.#store = store;
    this.#settings = { ...fileTimes(files), files, filter: fileFilter(files) };
  }

  /** It closes the store when it ends. */
  async run(stop: AbortSignal): Promise<void> {
    const topic = filesTopic(this.#source.name);
    const membership = this.#context.log.join(topic, topic);
    const ending = new AbortController();
    const { schedule, timeZone, directory } = this.#settings.files;
    const tell = troubleReporter(this.#context.store, this.#source.name, 'listing');
    // A folder that is not there yet is no fault of the source's: its writer may make it with the first file.
    const report = (trouble?: string): Promise<void> => tell(directory ? undefined : trouble);
    const reach = { store: this.#store, meters: this.#meters, signal: ending.signal };
    const finder = new Finder({ ...this.#settings, ...reach, schedule, timeZone, report });
    try {
      for (let failures = 0; !stop.aborted && !this.#bug;) {
        try {
          await this.#follow(membership.assigned());
          await this.#tick(finder, stop);
          failures = 0;
        } catch (error) {
          this.#report(error);
          await pause(backoffMillis(++failures), stop);
        }
      }
    } finally {
      ending.abort();
      const released = this.#keepOnly([]);
      this.#store.close();
      await Promise.all([released, finder.ended()]);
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

  /** Watches the assigned slots of the topic as it now is. */
  async #follow(assigned: readonly number[]): Promise<void> {
    const { log } = this.#context;
    const { name } = this.#source;
    await this.#keepOnly(assigned);
    if (assigned.length > 0 && performance.now() >= (this.#topics?.until ?? 0)) {
      const { incarnation } = await existingTopic(log, filesTopic(name));
      const { partitions } = await existingTopic(log, recordsTopic(name));
      if (incarnation !== this.#topics?.incarnation) await this.#keepOnly([]);
      this.#topics = { incarnation, partitions, until: performance.now() + TOPIC_CHECK_MILLIS };
    }
    for (const number of assigned.filter((slot) => !this.#watches.has(slot))) {
      const watch = new SlotWatch(new Slot(this.#context, new FileLedger(log, name, number)), this.#settings);
      await watch.slot.load();
      this.#watches.set(number, watch);
    }
  }

  /** A short listing is waited for, so that its files are read together and in order. */
  async #tick(finder: Finder, stop: AbortSignal): Promise<void> {
    const rest = pause(this.#settings.tickMillis, stop);
    if (this.#watches.size > 0) {
      await Promise.race([finder.step(this.#watches).catch((error: unknown) => this.#report(error)), rest]);
    }
    for (const watch of this.#watches.values()) if (!watch.work) this.#startWork(watch);
    this.#measure();
    await rest;
  }

  #startWork(watch: SlotWatch): void {
    const now = performance.now();
    const files = watch.takeDue(now);
    const collected = watch.collection && now >= watch.collection.readyAt ? watch.collection.startedAt : undefined;
    if (files.length + watch.departures.length === 0 && collected === undefined) return;
    const { signal } = watch.lost;
    // A slot that was lost while it waited its turn must not fence its new owner.
    watch.work = this.#turns
      .take(async () => (signal.aborted ? undefined : this.#work(watch, files, collected)))
      .then(
        () => void (watch.failures = 0),
        async (error: unknown) => {
          watch.release([], [], performance.now());
          if (!signal.aborted) this.#report(error);
          await pause(backoffMillis(++watch.failures), signal);
        },
      )
      .finally(() => (watch.work = undefined));
  }

  async #work(watch: SlotWatch, files: Sighting[], collected: number | undefined): Promise<void> {
    const { slot } = watch;
    const { signal } = watch.lost;
    const reach = { store: this.#store, meters: this.#meters, signal };
    const target = {
      source: this.#source,
      layouts: this.#layouts,
      logger: this.#logger,
      partitions: this.#topics!.partitions,
    };
    await readSlot(slot, files, { ...reach, ...target, onCommit: (steps) => this.#announce(steps) });
    const finished = watch.toTidy(files, performance.now());
    await tidy(slot, finished, { ...reach, files: this.#settings.files, logger: this.#logger });
    await commitSteps(slot, watch.departures.splice(0), signal);
    for (const changed of watch.release(files, finished, performance.now())) {
      const file = await this.#store.look(changed);
      if (file) watch.see(file, performance.now());
    }
    if (collected === undefined) return;
    slot.ledger.collecting = collected;
    await slot.commit([], [], signal);
    watch.collection = undefined;
  }

  #announce(steps: FileStep[]): void {
    for (const { key: file, to } of steps) {
      if (to?.state === 'held') this.#logger.warn({ file }, `A file is held. ${to.reason}`);
      else if (to?.damage) this.#logger.warn({ file }, `A file is damaged. ${to.damage}`);
      else if (to?.state === 'finished') this.#logger.debug({ file }, 'A file is read.');
    }
  }

  #measure(): void {
    const counts = { held: 0, damaged: 0, waiting: 0 };
    for (const { slot, waiting } of this.#watches.values()) {
      counts.waiting += waiting;
      for (const { state } of slot.ledger.troubled.values()) {
        if (state !== 'partial') counts[state === 'held' ? 'held' : 'damaged']++;
      }
    }
    this.#meters.files(counts);
  }
}
