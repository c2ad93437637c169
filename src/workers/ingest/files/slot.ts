/**
 * The right to write one slot's progress.
 *
 * A commit holds records together with the step in progress that they make, and is sent only if that step starts from the
 * progress that was read after fencing. Anyone else who writes the slot must fence this transactor first. So no step is
 * ever made twice, whoever else believes that the slot is theirs.
 */
import { isDeepStrictEqual } from 'node:util';
import { filesTopic } from '../../../backends/catalog/names.ts';
import type { Transactor, Write } from '../../../backends/log/log.ts';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import { progressRecord, SlotProgress, type FileProgress } from './progress.ts';

export interface Step {
  path: string;
  from: FileProgress | undefined;
  to: FileProgress;
}

export class Slot {
  readonly #context: WorkerContext;
  readonly #source: string;
  readonly #number: number;
  readonly #progress: SlotProgress;
  #loaded = false;
  #transactor: Transactor | undefined;

  constructor(context: WorkerContext, source: string, number: number) {
    this.#context = context;
    this.#source = source;
    this.#number = number;
    this.#progress = new SlotProgress(context.log, source, number);
  }

  /** May be stale until the slot is claimed, which is safe: it only decides whether to claim. */
  get files(): ReadonlyMap<string, FileProgress> {
    return this.#progress.files;
  }

  async load(): Promise<void> {
    if (!this.#loaded) await this.#progress.catchUp();
    this.#loaded = true;
  }

  async claim(): Promise<Transactor> {
    if (this.#transactor) return this.#transactor;
    const transactor = await this.#context.log.transactor(`${filesTopic(this.#source)}.${this.#number}`);
    try {
      await this.#progress.catchUp();
    } catch (error) {
      await transactor.close().catch(() => undefined);
      throw error;
    }
    return (this.#transactor = transactor);
  }

  /**
   * Sees a commit through fencing and outages, until the signal, so that a large file need not be read again for them.
   * Rejects with `overtaken` if another has meanwhile made a different step in one of these files.
   */
  async commit(writes: Write[], steps: Step[], signal: AbortSignal): Promise<void> {
    const stands = (side: 'from' | 'to'): boolean =>
      steps.every((step) => isDeepStrictEqual(this.files.get(step.path), step[side]));
    const records = steps.map(({ path, to }) => progressRecord(path, to));
    const all = [...writes, { topic: filesTopic(this.#source), partition: this.#number, records }];
    for (let failures = 0; ; failures++) {
      try {
        const transactor = await this.claim();
        if (failures > 0 && stands('to')) return;
        if (!stands('from')) throw new HeadraceError('overtaken', 'Another worker has read on in these files.');
        await transactor.commit(all);
        for (const { path, to } of steps) this.#progress.files.set(path, to);
        return;
      } catch (error) {
        await this.release();
        if (!(error instanceof HeadraceError && (error.retriable || error.code === 'fenced'))) throw error;
        const level = hasCode(error, 'fenced') ? 'debug' : 'warn';
        this.#context.logger[level]({ source: this.#source, code: error.code }, `${error.message} Trying again.`);
        await pause(backoffMillis(failures), signal);
        if (signal.aborted) throw error;
      }
    }
  }

  async release(): Promise<void> {
    const transactor = this.#transactor;
    this.#transactor = undefined;
    await transactor?.close().catch(() => undefined);
  }
}
