import { requireHead, type Head } from '../../backends/catalog/head.ts';
import { isAlive, requestRun } from '../../backends/catalog/runs.ts';
import type { Store } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { pause } from '../retry.ts';

const POLL_MILLIS = 250;

/** Waits for a successful run of the table that began at or after `since`, and asks for one if none is under way. */
export async function awaitDependency(store: Store, table: string, since: number, signal: AbortSignal): Promise<void> {
  const first = await requireHead(store, table);
  let request = Infinity;
  const isMet = ({ lastSuccessStartedAt = -Infinity, served }: Head): boolean =>
    lastSuccessStartedAt >= since || served.run >= request;
  for (let head = first; !isMet(head); head = await requireHead(store, table)) {
    const { lastRun, running, view } = head;
    const isRunning = isAlive(head, Date.now());
    if (lastRun?.error && lastRun.generation !== first.lastRun?.generation && !isRunning) {
      throw new HeadraceError(
        'dependency-failed',
        `BatchView ${view?.name ?? table} must run first, and failed: ${lastRun.error}`,
      );
    }
    if (request === Infinity && !(isRunning && running!.startedAt >= since)) {
      request = (await requestRun(store, table, 'run')).asked.run;
    }
    await pause(POLL_MILLIS, signal);
    signal.throwIfAborted();
  }
}
