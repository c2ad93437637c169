/** Asking for runs and rollbacks, and telling how a table's views stand. */
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Store } from '../store/store.ts';
import { checkpointName, type Checkpoint } from './checkpoint.ts';
import { readDocument } from './documents.ts';
import { updateHead, type Head, type Requests, type RunReport } from './head.ts';

/** A run that has not shown life for this long may be overtaken. Clocks decide only that, and never a result. */
export const RUN_LEASE_MILLIS = 20_000;

export function isAlive({ running }: Head, now: number, leaseMillis = RUN_LEASE_MILLIS): boolean {
  return running !== undefined && now - running.aliveAt < leaseMillis;
}

export function withRequest({ asked }: Head, kind: keyof Requests): Requests {
  return { ...asked, [kind]: asked[kind] + 1 };
}

/** With a `token`, such as an annotation's value, it acts only if the last one was another. */
export function requestRun(store: Store, table: string, kind: keyof Requests, token?: string): Promise<Head> {
  return updateHead(store, table, (head) =>
    token !== undefined && token === head.handled.run
      ? {}
      : { asked: withRequest(head, kind), handled: { ...head.handled, run: token ?? head.handled.run } },
  );
}

/** Swaps the active and standby views, which also fails a run in progress. `token` is as for `requestRun`. */
export async function rollBack(store: Store, table: string, token?: string): Promise<Head> {
  let isPossible = true;
  const changed = await updateHead(store, table, (head) => {
    if (token !== undefined && token === head.handled.rollback) return {};
    const handled = { ...head.handled, rollback: token ?? head.handled.rollback };
    isPossible = head.standby !== undefined;
    if (head.standby === undefined) return { handled };
    return {
      handled,
      active: head.standby,
      standby: head.active,
      awaitsRevision: false,
      ...abandoned(head, ROLLED_BACK, Date.now()),
    };
  });
  if (isPossible) return changed;
  throw new HeadraceError(
    'no-standby',
    `The table ${table} has no former view to go back to, since no run has finished, or an erasure dropped it.`,
  );
}

/** The changes that end the run in progress, if there is one, as failed. */
export function abandoned({ running }: Head, error: string, now: number): Partial<Head> {
  if (!running) return {};
  const { id, generation, startedAt } = running;
  return {
    running: undefined,
    lastRun: { id, generation, startedAt, finishedAt: now, records: 0, rows: 0, keptRanges: 0, error },
  };
}

/** A run that ended so is not tried again, since that would undo the rollback. */
export const ROLLED_BACK = 'A rollback overtook the run.';
export const RUN_VANISHED = 'The run stopped without finishing. Its process was killed or frozen.';

export async function readCheckpoint(store: Store, feed: string, partition: number): Promise<Checkpoint | undefined> {
  return (await readDocument<Checkpoint>(store, checkpointName(feed, partition)))?.document;
}

async function revisionsHaveSettled(store: Store, { feeds, jobs, erasing, active }: Head): Promise<boolean> {
  for (const { name, source, revision } of jobs) {
    // Of a job's feeds, only that of its topic's latest incarnation has workers.
    const feed = feeds.findLast((entry) => entry.job === name && entry.source === source && entry.partitions > 0);
    for (let partition = 0; feed && partition < feed.partitions; partition++) {
      const checkpoint = await readCheckpoint(store, feed.id, partition);
      if (!checkpoint || checkpoint.intent === checkpoint.start) continue;
      if (checkpoint.revision !== revision || (erasing && checkpoint.generation < active)) return false;
    }
  }
  return true;
}

/** Undefined unless a run should start now. The text stays the same until that run succeeds or more is asked. */
export async function dueRun(store: Store, head: Head): Promise<string | undefined> {
  const { asked, served, awaitsRevision, active } = head;
  if (asked.run > served.run || asked.rebuild > served.rebuild) return `${asked.run}-${asked.rebuild}`;
  return awaitsRevision && (await revisionsHaveSettled(store, head)) ? `after-${active}` : undefined;
}

export interface ViewStatus {
  table: string;
  /** Generations. Null stands for the stream alone, and a standby is absent until a run has finished. */
  active: number | null;
  standby?: number | null;
  running: { generation: number; startedAt: string; records: number } | null;
  /** The requests that have been made, and those that a finished run has met. */
  asked: Requests;
  served: Requests;
  lastRun:
    | (Pick<RunReport, 'generation' | 'records' | 'rows' | 'keptRanges'> & {
        startedAt: string;
        durationMillis: number;
        error: string | null;
      })
    | null;
  handled: Head['handled'];
}

export function viewStatus(stored: Head, now: number): ViewStatus {
  const vanished = isAlive(stored, now) ? {} : abandoned(stored, RUN_VANISHED, stored.running?.aliveAt ?? now);
  const { plan, active, standby, running, asked, served, lastRun: last, handled } = { ...stored, ...vanished };
  const time = (millis: number): string => new Date(millis).toISOString();
  const lastRun = last && {
    generation: last.generation,
    startedAt: time(last.startedAt),
    durationMillis: last.finishedAt - last.startedAt,
    records: last.records,
    rows: last.rows,
    keptRanges: last.keptRanges,
    error: last.error ?? null,
  };
  return {
    table: plan.name,
    active: active || null,
    standby: standby === 0 ? null : standby,
    running: running
      ? { generation: running.generation, startedAt: time(running.startedAt), records: running.records }
      : null,
    asked,
    served,
    lastRun: lastRun ?? null,
    handled,
  };
}
