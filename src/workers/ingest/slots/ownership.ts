/** Runs a task for each slot of a topic that the group gives this worker, for as long as it has the slot. */
import { troubleReporter } from '../../../backends/catalog/source-trouble.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import { backoffMillis, pause } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';

export interface Tenure {
  slot: number;
  /** Fires when the slot is given to another worker, or this one stops. */
  signal: AbortSignal;
  /** Says in the source's status what is wrong. Without a message, that all is well. */
  report: (trouble?: string) => Promise<void>;
}

type Task = (tenure: Tenure) => Promise<void>;

const CHECK_MILLIS = 100;
/** A task that has run this long before it fails starts its backoff afresh. */
const STEADY_MILLIS = 10_000;

/** Starts the task again whenever it fails, unless by a bug. */
export async function persevere(
  context: WorkerContext,
  source: string,
  slot: number,
  task: Task,
  signal: AbortSignal,
): Promise<void> {
  const report = troubleReporter(context.store, source, slot);
  for (let failures = 0; !signal.aborted; failures++) {
    const start = performance.now();
    try {
      return await task({ slot, signal, report });
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof HeadraceError)) throw error;
      const level = error.code === 'overtaken' ? 'debug' : error.retriable ? 'warn' : 'error';
      context.logger[level]({ source, code: error.code }, `${error.message} Trying again.`);
      if (level !== 'debug') await report(error.message);
    }
    if (performance.now() - start > STEADY_MILLIS) failures = 0;
    await pause(backoffMillis(failures), signal);
  }
}

export async function ownSlots(
  context: WorkerContext,
  source: string,
  topic: string,
  task: Task,
  stop: AbortSignal,
): Promise<void> {
  const membership = context.log.join(topic, topic);
  const owned = new Map<number, { lost: AbortController; work: Promise<unknown> }>();
  const bugs: unknown[] = [];
  async function keepOnly(slots: readonly number[]): Promise<void> {
    const gone = [...owned].filter(([slot]) => !slots.includes(slot) && owned.delete(slot));
    await Promise.all(gone.map(([, { lost, work }]) => (lost.abort(), work)));
  }
  for (; !stop.aborted && bugs.length === 0; await pause(CHECK_MILLIS, stop)) {
    const assigned = membership.assigned();
    await keepOnly(assigned);
    for (const slot of assigned.filter((one) => !owned.has(one))) {
      const lost = new AbortController();
      const work = persevere(context, source, slot, task, lost.signal).catch((error: unknown) => bugs.push(error));
      owned.set(slot, { lost, work });
    }
  }
  await keepOnly([]);
  await membership.leave();
  if (bugs.length > 0) throw bugs[0];
}
