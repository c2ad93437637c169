/** A table's latest runs and rollbacks, kept in its head for people to see. Nothing is decided by them. */
import type { Head, RunReport } from './head.ts';

const MOST_EVENTS = 20;
const LONGEST_ERROR = 500;

/** `at` is in milliseconds, and `active` is the view that answered afterwards. An event without a run is a rollback. */
export interface ViewEvent {
  at: number;
  active: number;
  run?: Omit<RunReport, 'id' | 'finishedAt'>;
}

/** `after`, with whatever has happened since `before` among its events. */
export function withEvents(before: Head, after: Head, now: number): Head {
  const { lastRun, active } = after;
  const events: ViewEvent[] = [];
  if (lastRun && (lastRun.id !== before.lastRun?.id || lastRun.finishedAt !== before.lastRun.finishedAt)) {
    const { generation, startedAt, finishedAt, records, rows, keptRanges } = lastRun;
    const error = lastRun.error?.slice(0, LONGEST_ERROR);
    events.push({ at: finishedAt, active, run: { generation, startedAt, records, rows, keptRanges, error } });
  }
  if (active !== before.active && active === before.standby) events.push({ at: now, active });
  return events.length > 0 ? { ...after, events: [...(before.events ?? []), ...events].slice(-MOST_EVENTS) } : after;
}
