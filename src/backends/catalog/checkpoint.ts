/** Where a feed stands in one partition. docs/architecture.md gives the protocol. */
import type { JobPlan } from '../../pipeline/plan.ts';
import { shortId } from './revisions.ts';
import type { SavedState } from './saved-state.ts';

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
  /** What the job's steps remember at `start`. */
  state?: SavedState;
  /** The chains of state that may be in the store and are not in use. */
  litter?: string[];
  /** The steps' watermark in microseconds, and their memory, as of about `written`. Only status reads them. */
  steps?: { watermark?: number; bytes: number };
}

/** A feed is a job together with its table and the incarnation of its topic. */
export function feedId({ name, table, source }: Omit<JobPlan, 'revision'>, incarnation: string): string {
  return shortId([name, table, source, incarnation]);
}

export function checkpointName(feed: string, partition: number): string {
  return `checkpoint/${feed}/${partition}`;
}

/** The chain that it no longer uses becomes litter. */
export function withState(checkpoint: Checkpoint, state: SavedState | undefined): Checkpoint {
  const chains = [...(checkpoint.litter ?? []), checkpoint.state?.chain];
  const litter = chains.filter((chain) => chain !== undefined).filter((chain) => chain !== state?.chain);
  return { ...checkpoint, state, litter: litter.length > 0 ? litter : undefined };
}
