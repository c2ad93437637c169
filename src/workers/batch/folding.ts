/** Folds a table that has measures and no BatchView, so that its queries read about one row a key and bucket. */
import { randomUUID } from 'node:crypto';
import { readHead } from '../../backends/catalog/head.ts';
import { dueRun } from '../../backends/catalog/runs.ts';
import { speedRanges } from '../query/scan.ts';
import type { WorkerContext } from '../worker.ts';
import { runBatch } from './run.ts';

const FOLD_PERIOD_MILLIS = 10 * 60_000;
/** A table that is slow to fold is folded less often, so that folding takes at most this share of the time. */
const MOST_SHARE_OF_TIME = 0.1;

/** `since` is when the caller began to look after the table. */
export async function foldIfDue(
  context: WorkerContext,
  table: string,
  { since, now }: { since: number; now: number },
  signal: AbortSignal,
): Promise<void> {
  const { store } = context;
  const head = await readHead(store, table);
  if (!head?.plan.shape.measures || head.view) return;
  const { startedAt = since, finishedAt = since, error } = head.lastRun ?? {};
  if (now - finishedAt < Math.max(FOLD_PERIOD_MILLIS, (finishedAt - startedAt) / MOST_SHARE_OF_TIME)) return;
  // A rebuild that is about to start folds too. The report of one that failed is left for people to see.
  if ((await dueRun(store, head)) !== undefined && (!error || now - finishedAt < 6 * FOLD_PERIOD_MILLIS)) return;
  const recent = head.generations.filter(({ number }) => number >= head.active);
  if ((await speedRanges(store, table, recent)).length > 0)
    await runBatch(context, { table, id: randomUUID(), reason: 'fold' }, signal);
}
