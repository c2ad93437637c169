/** Where a feed stands in one partition. docs/architecture.md gives the protocol. */
import type { JobPlan } from '../../pipeline/plan.ts';
import { shortId } from './revisions.ts';

export interface Checkpoint {
  /** Raised by each new owner. */
  epoch: number;
  /** Where the open segment starts. All before it is written for good. */
  start: number;
  /** No owner has written results of records at or past this offset. */
  intent: number;
  /** Queries show every record before this offset. It may trail the truth, and only status reads it. */
  written: number;
  /** Those under which the open segment was opened, and must be finished. */
  generation: number;
  revision: string;
  /** Why the owner cannot go on. */
  stalled?: string;
}

/** A feed is a job together with its table and the incarnation of its topic. */
export function feedId({ name, table, source }: Omit<JobPlan, 'revision'>, incarnation: string): string {
  return shortId([name, table, source, incarnation]);
}

export function checkpointName(feed: string, partition: number): string {
  return `checkpoint/${feed}/${partition}`;
}
