/**
 * The right to write one slot's progress.
 *
 * A commit holds records together with the step in progress that they make, and is sent only if that step starts from the
 * progress that was read after fencing. Anyone else who writes the slot must fence this transactor first. So no step is
 * ever made twice, whoever else believes that the slot is theirs.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Transactor, Write } from '../../../backends/log/log.ts';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import { ledgerRecord, type Entry, type Ledger, type Step } from './ledger.ts';

export class Slot<E extends Entry, L extends Ledger<E> = Ledger<E>> {
  /** May be stale until the slot is claimed, which is safe: it only decides whether to claim. */
  readonly ledger: L;
  readonly #context: WorkerContext;
  #loaded = false;
  #transactor: Transactor | undefined;

  constructor(context: WorkerContext, ledger: L) {
    this.#context = context;
    this.ledger = ledger;
  }

  get(key: string): E | undefined {
    return this.ledger.entries.get(key);
  }

  async load(): Promise<void> {
    if (!this.#loaded) await this.ledger.catchUp();
    this.#loaded = true;
  }

  async claim(): Promise<Transactor> {
    if (this.#transactor) return this.#transactor;
    const transactor = await this.#context.log.transactor(`${this.ledger.topic}.${this.ledger.partition}`);
    try {
      await this.ledger.catchUp();
    } catch (error) {
      await transactor.close().catch(() => undefined);
      throw error;
    }
    return (this.#transactor = transactor);
  }

  /**
   * Sees a commit through fencing and outages, until the signal, so that a large file need not be read again for them.
   * Rejects with `overtaken` if another has meanwhile made a different step from one of these keys.
   */
  async commit(writes: Write[], steps: Step<E>[], signal: AbortSignal): Promise<void> {
    const { topic, partition } = this.ledger;
    const stands = (side: 'from' | 'to'): boolean =>
      steps.every((step) => isDeepStrictEqual(this.get(step.key), step[side]));
    for (let failures = 0; ; failures++) {
      try {
        const transactor = await this.claim();
        if (failures > 0 && steps.length > 0 && stands('to')) return;
        if (!stands('from')) throw new HeadraceError('overtaken', 'Another worker has read on in this input.');
        const changes = this.ledger.changesOf(steps);
        await transactor.commit([...writes, { topic, partition, records: changes.map(ledgerRecord) }]);
        for (const change of changes) this.ledger.note(change);
        return;
      } catch (error) {
        await this.release();
        if (!(error instanceof HeadraceError && (error.retriable || error.code === 'fenced'))) throw error;
        const level = hasCode(error, 'fenced') ? 'debug' : 'warn';
        this.#context.logger[level]({ topic, code: error.code }, `${error.message} Trying again.`);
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
