/** A table's head: the one document from which workers and queries learn all else about it. */
import { HeadraceError } from '../../pipeline/errors.ts';
import type { TablePlan, ViewPlan } from '../../pipeline/plan.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import type { Store } from '../store/store.ts';
import { readDocument, updateDocument } from './documents.ts';
import { shortId } from './revisions.ts';
import { withEvents, type ViewEvent } from './view-events.ts';

/** A generation's number is never used again, and its way of spreading rows never changes. */
export interface Generation {
  number: number;
  rangeMillis: number;
  shards: number;
}

export interface FeedEntry {
  id: string;
  job: string;
  source: string;
  incarnation: string;
  /** No checkpoint exists past this many. */
  partitions: number;
}

/** Counts of the times that a run, and a rebuild of all history, have been asked for. */
export interface Requests {
  run: number;
  rebuild: number;
}

/** Times are in milliseconds. */
export interface RunInProgress {
  id: string;
  generation: number;
  startedAt: number;
  /** Renewed while any pod works on the run. */
  aliveAt: number;
  /** The records that its pods have read so far, to show progress. */
  records: number;
  /** The result of each part, from the first attempt that finished it. */
  parts: ({ layer: string; records: number; rows: number } | null)[];
}

export interface RunReport {
  id: string;
  generation: number;
  startedAt: number;
  finishedAt: number;
  /** Records read from history, and rows written. */
  records: number;
  rows: number;
  /** The ranges that were not rebuilt, because history no longer holds all of their records. */
  keptRanges: number;
  error?: string;
}

export interface Head {
  plan: TablePlan;
  /** Every column that has ever been fed, so that no name is used again with another type. */
  columns: TableColumn[];
  /** The wanted revision of each job that feeds the table. */
  jobs: { name: string; source: string; revision: string; stateful?: boolean }[];
  /** Every feed that may have a checkpoint. One is listed before it has any. */
  feeds: FeedEntry[];
  /** Those that may hold speed rows, oldest first. New segments open in the last. */
  generations: Generation[];
  /** Rows before this time, in microseconds, may have been deleted. It only rises. */
  expiredBefore?: number;
  /** The ranges that end by this time have been deleted. */
  sweptBefore?: number;

  /** The table's BatchView. `inputs` changes with the fields of the sources that its SQL reads. */
  view?: ViewPlan & { inputs?: string };
  /** Views are named by their generation, and 0 is the stream alone. One that has left both places never returns. */
  active: number;
  standby?: number;
  /** Former views, and the layers of past attempts, whose rows have yet to be deleted unless a view uses them. */
  retired: number[];
  layers: { name: string; generation: number }[];

  asked: Requests;
  served: Requests;
  /** The last rebuild left segments open under an old revision, so another must follow once they have closed. */
  awaitsRevision?: boolean;
  /** By source, the count of erasures that the rebuild of this number must carry out. No standby is kept meanwhile. */
  erasing?: { rebuild: number; upTo: Record<string, number> };
  /** By source, the count of erasures that have been carried out, and the view that did so. */
  erased?: Record<string, { number: number; view: number; keptRanges: number; stepsStartedAt?: number }>;
  /** The last values of the annotations that were acted on. */
  handled: { run?: string; rollback?: string };
  running?: RunInProgress;
  lastRun?: RunReport;
  lastSuccessStartedAt?: number;
  events?: ViewEvent[];
}

export function newHead(plan: TablePlan, firstGeneration = 1): Head {
  const none = { run: 0, rebuild: 0 };
  const generations = [{ number: firstGeneration, ...plan.storage }];
  return {
    plan,
    columns: [],
    jobs: [],
    feeds: [],
    generations,
    active: 0,
    retired: [],
    layers: [],
    asked: none,
    served: none,
    handled: {},
  };
}

export function headName(table: string): string {
  return `head/${table}`;
}

export async function readHead(store: Store, table: string): Promise<Head | undefined> {
  return (await readDocument<Head>(store, headName(table)))?.document;
}

export function notPublished(what: string): HeadraceError {
  return new HeadraceError('not-published', `${what} has not been applied yet.`, { retriable: true });
}

export async function requireHead(store: Store, table: string): Promise<Head> {
  const head = await readHead(store, table);
  if (!head) throw notPublished(`ServingTable ${table}`);
  return head;
}

/** `change` gives the properties to replace, and may be called more than once. */
export async function updateHead(store: Store, table: string, change: (head: Head) => Partial<Head>): Promise<Head> {
  const { document } = await updateDocument<Head>(store, headName(table), (head) => {
    if (!head) throw notPublished(`ServingTable ${table}`);
    return withEvents(head, { ...head, ...change(head) }, Date.now());
  });
  return document;
}

export function newestGeneration({ generations }: Head): Generation {
  return generations.at(-1)!;
}

export function withNextGeneration(head: Head, storage = head.plan.storage): Generation[] {
  return [...head.generations, { number: newestGeneration(head).number + 1, ...storage }];
}

/** Stands for all that decides which rows a rebuild gives. */
export function logicOf({ plan, jobs, view }: Head): string {
  return shortId([plan.shape, jobs, view?.sql, view?.inputs]);
}

export function withFeed({ feeds }: Head, feed: FeedEntry): FeedEntry[] {
  const known = feeds.find(({ id }) => id === feed.id);
  return known && known.partitions >= feed.partitions ? feeds : [...feeds.filter((other) => other !== known), feed];
}
