/** Reads a file or a store to its end, exactly once, through the same slots and progress as a watching worker. */
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import type { Files } from '../../crds/source-inputs.ts';
import { hasCode, HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { backoffMillis, pause, retry } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';
import type { Fetching } from './files/file-bytes.ts';
import type { FileStore } from './files/file-store.ts';
import { fileTimes } from './files/file-times.ts';
import { isMissing, oldestFirst, sightingOf, type Sighting } from './files/listing.ts';
import { FileLedger, isCurrent, isFinished, slotOf } from './files/progress.ts';
import type { FileProgress, FileSlot, HeldFile } from './files/progress.ts';
import { readSlot, type SlotReading } from './files/slot-reading.ts';
import { nodeOf } from './files/stores/local-tree.ts';
import { openFileStore } from './files/stores/open-store.ts';
import { isToBeTidied, looksStalled, tidy } from './files/tidying.ts';
import { Turns } from './files/turns.ts';
import { IngestMeters } from './ingest-meters.ts';
import { CLOCK_SKEW_MILLIS, SLOTS_AT_ONCE } from './limits.ts';
import { existingTopic } from './log-writes.ts';
import { withPseudonyms } from './pseudonyms.ts';
import { Slot } from './slots/slot.ts';

/**
 * Without a file, it is the source's own store. `directory` is the source's folder, if it has one, so that a named file
 * which lies in it is known as the same one.
 */
export interface OnceInput {
  file?: string;
  directory?: string;
}

export interface OnceOptions {
  /** On the signal it returns what it has done so far. */
  signal: AbortSignal;
  onProgress?: (doneBytes: number, totalBytes: number) => void;
}

export interface OnceResult {
  /** The files that this call finished. Those that were finished before are not among them. */
  files: number;
  records: number;
  held: HeldFile[];
  /** Those among `files` that break off. Absent when there are none. */
  damaged?: HeldFile[];
}

/** How many times a file may be given `settle`, before it is left for the next run. */
const PATIENCE = 3;
const MOST_OUTAGES = 3;
const STILL_CHANGING = 'It is still being written. Run again once it is complete.';
/** A file given by name is never moved or deleted. */
const NAMED: Files = { directory: { path: '.' } };

async function sightNamed(file: string, directory: string | undefined): Promise<Sighting> {
  let location: string;
  let stats;
  try {
    stats = await stat(file);
    location = stats.isFile() ? await realpath(file) : file;
  } catch (cause) {
    const message = isMissing(cause) ? `There is no file ${file}.` : `Cannot read ${file}: ${messageOf(cause)}`;
    throw new HeadraceError('bad-input', message, { cause });
  }
  if (!stats.isFile()) {
    throw new HeadraceError('bad-input', `${file} is not a regular file. Only a file can be read exactly once.`);
  }
  const inside = directory === undefined ? '..' : relative(await realpath(directory).catch(() => directory), location);
  const isOutside = inside.split(sep)[0] === '..' || isAbsolute(inside);
  return { ...sightingOf(isOutside ? location : inside.replaceAll(sep, '/'), location, nodeOf(stats)), origin: file };
}

class OneRun {
  readonly result: OnceResult = { files: 0, records: 0, held: [] };
  readonly #context: WorkerContext;
  readonly #source: SourcePlan;
  readonly #files: Files;
  readonly #options: OnceOptions;
  readonly #fetching: Fetching;
  readonly #layouts: Layouts;
  readonly #slots = new Map<number, FileSlot>();
  readonly #turns = new Turns(SLOTS_AT_ONCE);
  readonly #positions = new Map<string, number>();
  #doneBytes = 0;
  #totalBytes = 0;

  constructor(context: WorkerContext, source: SourcePlan, files: Files, store: FileStore, options: OnceOptions) {
    this.#context = context;
    this.#source = source;
    this.#files = files;
    this.#options = options;
    this.#fetching = { store, meters: new IngestMeters(context.meters, source.name), signal: options.signal };
    this.#layouts = new Layouts(context.store);
  }

  progressOf({ path }: Sighting): FileProgress | undefined {
    return this.#slots.get(slotOf(path))?.get(path);
  }

  /** Returns those that are not dealt with already. */
  async begin(files: Sighting[]): Promise<Sighting[]> {
    const { log, logger } = this.#context;
    for (const number of new Set(files.map(({ path }) => slotOf(path)))) {
      const slot: FileSlot = new Slot(this.#context, new FileLedger(log, this.#source.name, number));
      this.#slots.set(number, slot);
      await retry(() => slot.load(), logger, this.#options.signal);
    }
    const isUnread = (file: Sighting): boolean => !isFinished(this.progressOf(file), file);
    this.#totalBytes = files.filter(isUnread).reduce((sum, { size }) => sum + size, 0);
    return files.filter((file) => isUnread(file) || this.#mayGo(file));
  }

  /** Returns those that changed while they were read. */
  async read(files: Sighting[]): Promise<Sighting[]> {
    const bySlot = new Map([...this.#slots.keys()].map((number): [number, Sighting[]] => [number, []]));
    for (const file of files.toSorted(oldestFirst)) bySlot.get(slotOf(file.path))!.push(file);
    const tasks = [...bySlot].map(async ([number, some]) => {
      if (some.length > 0) await this.#turns.take(() => this.#readSlot(this.#slots.get(number)!, some));
    });
    await Promise.allSettled(tasks);
    await Promise.all(tasks);
    return files.filter((file) => {
      const progress = this.progressOf(file);
      if (!isCurrent(progress, file)) return true;
      if (progress.state === 'held') this.result.held.push({ path: file.origin, reason: progress.reason ?? '' });
      if (progress.damage) (this.result.damaged ??= []).push({ path: file.origin, reason: progress.damage });
      return progress.state !== 'held' && progress.state !== 'finished';
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#slots.values()].map((slot) => slot.release()));
  }

  #mayGo(file: Sighting): boolean {
    const progress = this.progressOf(file);
    return isToBeTidied(progress, file, this.#files) && (!!this.#files.s3 || !looksStalled(progress!));
  }

  async #readSlot(slot: FileSlot, files: Sighting[]): Promise<void> {
    const { log, logger } = this.#context;
    const { signal } = this.#options;
    for (let failures = 0, outages = 0; ; failures++) {
      try {
        signal.throwIfAborted();
        const { partitions } = await existingTopic(log, recordsTopic(this.#source.name));
        await readSlot(slot, files, this.#reading(partitions));
        const finished = files.filter((file) => this.#mayGo(file));
        return await tidy(slot, finished, { ...this.#fetching, files: this.#files, logger });
      } catch (error) {
        if (!(error instanceof HeadraceError && (error.retriable || error.code === 'overtaken'))) throw error;
        // A command has to end, and running it again goes on from here.
        if (hasCode(error, 'server-unreachable') && ++outages === MOST_OUTAGES) throw error;
        if (error.retriable) logger.warn({ code: error.code }, `${error.message} Trying again.`);
        await pause(backoffMillis(failures), signal);
      }
    }
  }

  #reading(partitions: number): SlotReading {
    return {
      ...this.#fetching,
      source: this.#source,
      layouts: this.#layouts,
      logger: this.#context.logger,
      partitions,
      onBytes: ({ path }, position) => {
        this.#doneBytes += position - (this.#positions.get(path) ?? 0);
        this.#positions.set(path, position);
        this.#options.onProgress?.(this.#doneBytes, Math.max(this.#doneBytes, this.#totalBytes));
      },
      onCommit: (steps, records) => {
        this.result.records += records;
        this.result.files += steps.filter(({ to }) => to?.state === 'finished').length;
      },
    };
  }
}

/** Reads the files that are there at the start, each once it has settled. Returns those that never did. */
async function drainStore(run: OneRun, files: Files, store: FileStore, signal: AbortSignal): Promise<Sighting[]> {
  const { settleMillis } = fileTimes(files);
  const isOld = ({ modified, changed }: Sighting): boolean =>
    Date.now() - Math.max(modified, changed) > settleMillis + CLOCK_SKEW_MILLIS;
  const isSettled = (file: Sighting): boolean => !!file.problem || isOld(file) || isCurrent(run.progressOf(file), file);

  const listed = new Map<string, Sighting>();
  await store.sweep({ wants: () => true, found: (file) => listed.set(file.path, file), signal });
  let waiting = await run.begin([...listed.values()]);
  for (let round = 0; waiting.length > 0 && round < PATIENCE; round++) {
    const settledAt = performance.now() + settleMillis;
    const settled = new Set(waiting.filter(isSettled));
    const recent = waiting.filter((file) => !settled.has(file));
    const changed = await run.read([...settled]);
    if (recent.length > 0) await pause(Math.max(0, settledAt - performance.now()), signal);
    signal.throwIfAborted();
    waiting = [];
    for (const file of [...changed, ...(await run.read(recent))]) {
      const now = await store.look(file);
      if (now) waiting.push(now);
    }
  }
  return waiting;
}

/** The source's topics must exist. A named file is taken as complete, and throws `bad-input` if it is not there. */
export async function ingestOnce(
  context: WorkerContext,
  source: SourcePlan,
  { file, directory }: OnceInput,
  options: OnceOptions,
): Promise<OnceResult> {
  const files = (file === undefined && source.files) || NAMED;
  const store = await openFileStore(files, directory, context.secrets);
  const run = new OneRun(withPseudonyms(context, [source]), source, files, store, options);
  try {
    const changing =
      file === undefined
        ? await drainStore(run, files, store, options.signal)
        : await run.read(await run.begin([await sightNamed(file, directory)]));
    for (const { origin } of changing) run.result.held.push({ path: origin, reason: STILL_CHANGING });
  } catch (error) {
    if (!options.signal.aborted) throw error;
  } finally {
    store.close();
    await run.close();
  }
  return run.result;
}
