/** The batch layer's share of `run --once`. */
import { requireHead } from '../../backends/catalog/head.ts';
import { dueRun, requestRun } from '../../backends/catalog/runs.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { pause } from '../../workers/retry.ts';
import type { WorkerContext } from '../../workers/worker.ts';
import { startProgress } from '../progress.ts';
import { createScheduler, type ScheduledTable } from './scheduler.ts';

const CHECK_MILLIS = 50;

/** Runs each view, and each rebuild that is due. Ends when all have succeeded or failed, and returns whether any failed. */
export async function runViewsOnce(
  context: WorkerContext,
  tables: ScheduledTable[],
  views: ViewPlan[],
  stop: AbortSignal,
): Promise<boolean> {
  const { store } = context;
  const since = Date.now();
  for (const { table } of tables) if (views.some((view) => view.table === table)) await requestRun(store, table, 'run');
  const done = new AbortController();
  const signal = AbortSignal.any([stop, done.signal]);
  const scheduler = createScheduler(context, tables, { isOnce: true, since })
    .run(signal)
    .finally(() => done.abort());
  scheduler.catch(() => undefined);
  const bar = startProgress('Running views', 'records');
  let hasFailed = false;
  try {
    for (const { table } of tables) {
      for (; !signal.aborted; await pause(CHECK_MILLIS, signal)) {
        const head = await requireHead(store, table);
        const { running, lastRun } = head;
        if (running) bar.update(running.records, 0);
        else if ((await dueRun(store, head)) === undefined) break;
        else if (lastRun?.error && lastRun.startedAt >= since) {
          hasFailed = true;
          break;
        }
      }
    }
  } finally {
    bar.finish();
    done.abort();
    await scheduler;
  }
  return hasFailed;
}
