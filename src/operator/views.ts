/** A table's views as status, and the Events that a change in them gives. */
import type { Head } from '../backends/catalog/head.ts';
import { viewStatus } from '../backends/catalog/runs.ts';
import type { Views } from '../crds/batch-status.ts';
import type { Notice } from './status.ts';
import { durationText } from './wording.ts';

const LONGEST_ERROR = 4096;

export function viewsOf(head: Head, now: number): Views {
  const { table, running, lastRun } = viewStatus(head, now);
  const views = { table, active: head.active, standby: head.standby, running: running ?? undefined };
  if (!lastRun) return views;
  const { durationMillis, error, ...figures } = lastRun;
  const outcome = { duration: durationText(durationMillis), error: error?.slice(0, LONGEST_ERROR) };
  return { ...views, lastRun: { ...figures, ...outcome } };
}

/** What is reported while the store cannot be read. */
export function formerViews({ table, active, activeBuiltAt, standby, job, running, lastRun }: Views = {}): Views {
  return { table, active, activeBuiltAt, standby, job, running, lastRun };
}

function nameOf(view = 0): string {
  return view === 0 ? 'the stream alone' : `view ${view}`;
}

function alternation(generation: number, { lastRun }: Views): Notice {
  const run = lastRun?.generation === generation ? lastRun : undefined;
  const figures = run ? ` Its run wrote ${run.rows} rows in ${run.duration}.` : '';
  const kept = run?.keptRanges ? ` It kept ${run.keptRanges} time ranges that history no longer covers.` : '';
  return { reason: 'Alternated', message: `Queries now read ${nameOf(generation)}.${figures}${kept}` };
}

/** From the status before, so that a rollback by any means is seen, and a restart repeats nothing. */
export function viewNotices(former: Views | undefined, views: Views): Notice[] {
  if (!former || former.table !== views.table) return [];
  const newest = ({ active = 0, standby = 0 }: Views): number => Math.max(active, standby);
  const hasAlternated = newest(views) > newest(former);
  const notices = hasAlternated ? [alternation(newest(views), views)] : [];
  if (views.active !== (hasAlternated ? newest(views) : former.active)) {
    notices.push({ reason: 'RolledBack', message: `Queries read ${nameOf(views.active)} again.` });
  }
  const { generation, error } = views.lastRun ?? {};
  if (error !== undefined && generation !== former.lastRun?.generation) {
    notices.push({ reason: 'AttemptFailed', message: `View ${generation} was not made: ${error}`, warning: true });
  }
  return notices;
}
