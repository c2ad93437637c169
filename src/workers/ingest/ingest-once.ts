/** Reads a file or a folder to its end, exactly once, through the same slots and progress as a watching worker. */
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import { durationMillis } from '../../crds/duration.ts';
import { hasCode, HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { backoffMillis, pause, retry } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';
import { bySlot, pollMillis } from './files/directory-source.ts';
import { fileFilter, isMissing, listFolder, sightingOf, type Sighting } from './files/listing.ts';
import { slotOf, type FileProgress, type HeldFile } from './files/progress.ts';
import { isCurrent, isFinished, Settling } from './files/settling.ts';
import { readSlot, type SlotReading } from './files/slot-reading.ts';
import { Slot } from './files/slot.ts';
import { Turns } from './files/turns.ts';
import { CLOCK_SKEW_MILLIS, SLOTS_AT_ONCE } from './limits.ts';
import { existingTopic } from './log-writes.ts';

/** With a file, `directory` is the source's own folder, so that a file which lies in it is known as the same one. */
export type OnceInput = { file: string; directory?: string } | { directory: string };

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
}

/** How many times `settle` a file may take to settle, before it is left for the next run. */
const PATIENCE = 3;
const STILL_CHANGING = 'It is still being written. Run again once it is complete.';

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
  return { ...sightingOf(isOutside ? location : inside.replaceAll(sep, '/'), location, stats), origin: file };
}

class OneRun {
  readonly result: OnceResult = { files: 0, records: 0, held: [] };
  readonly #context: WorkerContext;
  readonly #source: SourcePlan;
  readonly #options: OnceOptions;
  readonly #layouts: Layouts;
  readonly #slots = new Map<number, Slot>();
  readonly #turns = new Turns(SLOTS_AT_ONCE);
  readonly #positions = new Map<string, number>();
  #doneBytes = 0;
  #totalBytes = 0;

  constructor(context: WorkerContext, source: SourcePlan, options: OnceOptions) {
    this.#context = context;
    this.#source = source;
    this.#options = options;
    this.#layouts = new Layouts(context.store);
  }

  progressOf({ path }: Sighting): FileProgress | undefined {
    return this.#slots.get(slotOf(path))?.files.get(path);
  }

  /** Returns those that are not finished already. */
  async begin(files: Sighting[]): Promise<Sighting[]> {
    for (const number of new Set(files.map(({ path }) => slotOf(path)))) {
      const slot = new Slot(this.#context, this.#source.name, number);
      this.#slots.set(number, slot);
      await retry(() => slot.load(), this.#context.logger, this.#options.signal);
    }
    const unread = files.filter((file) => !isFinished(this.progressOf(file), file));
    this.#totalBytes = unread.reduce((sum, { size }) => sum + size, 0);
    return unread;
  }

  /** Returns those that changed while they were read. */
  async read(files: Sighting[]): Promise<Sighting[]> {
    const tasks = bySlot(files).map(async (some, number) => {
      if (some.length > 0) await this.#turns.take(() => this.#readSlot(this.#slots.get(number)!, some));
    });
    await Promise.allSettled(tasks);
    await Promise.all(tasks);
    return files.filter((file) => {
      const progress = this.progressOf(file);
      if (!isCurrent(progress, file)) return true;
      if (progress.state === 'held') this.result.held.push({ path: file.origin, reason: progress.reason ?? '' });
      return progress.state !== 'held' && progress.state !== 'finished';
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#slots.values()].map((slot) => slot.release()));
  }

  async #readSlot(slot: Slot, files: Sighting[]): Promise<void> {
    const { log, logger } = this.#context;
    const { signal } = this.#options;
    const attempt = async (): Promise<void> => {
      signal.throwIfAborted();
      const { partitions } = await existingTopic(log, recordsTopic(this.#source.name));
      await readSlot(slot, files, [], this.#reading(partitions));
    };
    for (let failures = 0; ; failures++) {
      try {
        return await retry(attempt, logger, signal);
      } catch (error) {
        if (!hasCode(error, 'overtaken')) throw error;
        await pause(backoffMillis(failures), signal);
      }
    }
  }

  #reading(partitions: number): SlotReading {
    return {
      source: this.#source,
      layouts: this.#layouts,
      partitions,
      signal: this.#options.signal,
      onBytes: ({ path }, position) => {
        this.#doneBytes += position - (this.#positions.get(path) ?? 0);
        this.#positions.set(path, position);
        this.#options.onProgress?.(this.#doneBytes, Math.max(this.#doneBytes, this.#totalBytes));
      },
      onCommit: (steps, records) => {
        this.result.records += records;
        this.result.files += steps.filter(({ to }) => to.state === 'finished').length;
      },
    };
  }
}

/** Reads the files that are there at the start, each as soon as it has settled. Returns those that never did. */
async function drainFolder(run: OneRun, { files }: SourcePlan, root: string, signal: AbortSignal): Promise<Sighting[]> {
  const accepts = fileFilter(files?.pattern);
  const settleMillis = files ? durationMillis(files.settle ?? '5s') : 0;
  const settling = new Settling(settleMillis);
  const isOld = ({ modified, changed }: Sighting): boolean =>
    Date.now() - Math.max(modified, changed) > settleMillis + CLOCK_SKEW_MILLIS;

  let waiting = await run.begin(await listFolder(root, accepts, () => true));
  let patience = Math.ceil((PATIENCE * settleMillis) / pollMillis(settleMillis)) + PATIENCE;
  for (; waiting.length > 0 && patience > 0; patience--) {
    const paths = new Set(waiting.map(({ path }) => path));
    const start = performance.now();
    const listed = await listFolder(root, accepts, (path) => paths.has(path));
    const settled = new Set(settling.settled(listed, start, performance.now()));
    const isDue = (file: Sighting): boolean =>
      settled.has(file) || isOld(file) || isCurrent(run.progressOf(file), file);
    const [due, unsettled] = [listed.filter(isDue), listed.filter((file) => !isDue(file))];
    waiting = [...unsettled, ...(await run.read(due))];
    if (waiting.length > 0) await pause(pollMillis(settleMillis), signal);
    signal.throwIfAborted();
  }
  return waiting;
}

/** The source's topics must exist. A named file is taken as complete, and throws `bad-input` if it is not there. */
export async function ingestOnce(
  context: WorkerContext,
  source: SourcePlan,
  input: OnceInput,
  options: OnceOptions,
): Promise<OnceResult> {
  const run = new OneRun(context, source, options);
  try {
    const changing =
      'file' in input
        ? await run.read(await run.begin([await sightNamed(input.file, input.directory)]))
        : await drainFolder(run, source, input.directory, options.signal);
    for (const { origin } of changing) run.result.held.push({ path: origin, reason: STILL_CHANGING });
  } catch (error) {
    if (!options.signal.aborted) throw error;
  } finally {
    await run.close();
  }
  return run.result;
}
