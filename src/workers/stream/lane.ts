/**
 * One owner's hold on one partition of a feed: the checkpoint protocol.
 *
 * Invariants:
 * - Nothing is written of a record at or past the stored intent.
 * - A segment closes only at or past the stored intent, with all its writes acknowledged. So whatever any owner wrote
 *   for a segment, even one that is frozen now and writes later, is a prefix of that segment and of no other.
 * - A segment keeps the generation and the revision under which it was opened.
 *
 * Every change is conditional on the version that this owner last wrote. One that fails, or whose outcome is unknown,
 * loses the lane.
 */
import { checkpointName, withState, type Checkpoint } from '../../backends/catalog/checkpoint.ts';
import { replaceDocument, updateDocument, type Versioned } from '../../backends/catalog/documents.ts';
import type { SavedState } from '../../backends/catalog/saved-state.ts';
import type { Store } from '../../backends/store/store.ts';
import type { PartitionState } from '../../pipeline/stateful/partition-state.ts';
import { RunningPartials } from './running-partials.ts';

/** What new segments open under. */
export type Wanted = Pick<Checkpoint, 'generation' | 'revision'>;

/** What the open segment has given so far. A new owner gets it back by reading the segment again. */
export interface Segment {
  partials: RunningPartials;
  deadLetters: number;
  deadBytes: number;
  openedAt?: number;
  /** This owner had to read it again. It closes as soon as it can, so that the next time costs less. */
  isRewound: boolean;
}

function emptySegment(): Segment {
  return { partials: new RunningPartials(true), deadLetters: 0, deadBytes: 0, isRewound: false };
}

export class Lane {
  readonly partition: number;
  /** The next offset to read. */
  position: number;
  /** Every write for the records before this offset has been acknowledged. */
  written = 0;
  segment = emptySegment();
  /** What stateful steps remember, once lane-states.ts has brought it. It is ahead of the position during a batch. */
  memory: { logic: string; state: PartitionState } | undefined;
  lost = false;
  private readonly store: Store;
  private readonly name: string;
  private stored: Versioned<Checkpoint>;
  private changing: Promise<void> = Promise.resolve();
  private versionAtLastNote = 0;

  private constructor(store: Store, name: string, partition: number, stored: Versioned<Checkpoint>) {
    this.store = store;
    this.name = name;
    this.partition = partition;
    this.stored = stored;
    this.position = stored.document.start;
  }

  /** Fences the former owner. A feed without a checkpoint starts at `earliest`. */
  static async claim(
    store: Store,
    feed: string,
    { partition, earliest }: { partition: number; earliest: number },
    wanted: Wanted,
  ): Promise<Lane> {
    const name = checkpointName(feed, partition);
    const stored = await updateDocument<Checkpoint>(store, name, (current) =>
      current
        ? { ...current, epoch: current.epoch + 1 }
        : { epoch: 1, start: earliest, intent: earliest, written: earliest, ...wanted },
    );
    return new Lane(store, name, partition, stored);
  }

  get checkpoint(): Checkpoint {
    return this.stored.document;
  }

  get version(): number {
    return this.stored.version;
  }

  /** A former owner may have written further than this one has read. */
  get isReplaying(): boolean {
    return this.position < this.checkpoint.intent;
  }

  /** Must succeed before results of records below `offset` are written. */
  async intend(offset: number): Promise<void> {
    const { intent, stalled } = this.checkpoint;
    if (offset > intent || stalled) await this.change({ intent: Math.max(offset, intent), stalled: undefined });
  }

  /** Every write up to the position must have been acknowledged, and `state` saved. Does nothing while replaying. */
  async close(wanted: Wanted, state: SavedState | undefined): Promise<void> {
    if (this.isReplaying) return;
    const { litter } = withState(this.checkpoint, state);
    await this.change({ start: this.position, intent: this.position, ...wanted, state, litter, stalled: undefined });
    this.segment = emptySegment();
  }

  /** Goes back to the start of the segment, as a new owner would. No write may be in flight. */
  rewind(): void {
    if (this.position === this.checkpoint.start) return;
    this.position = this.checkpoint.start;
    this.written = 0;
    this.segment = { ...emptySegment(), isRewound: true };
  }

  /** Sets what the steps remember at the start of the segment. */
  async replaceState(state: SavedState | undefined): Promise<void> {
    await this.change({ state, litter: withState(this.checkpoint, state).litter });
  }

  /** Must succeed before a chain is written, so that it is deleted even if this owner dies. */
  async announceChain(chain: string): Promise<void> {
    await this.change({ litter: [...(this.checkpoint.litter ?? []), chain] });
  }

  async forgetLitter(): Promise<void> {
    await this.change({ litter: undefined });
  }

  async isStillOwned(): Promise<boolean> {
    await this.change({});
    return !this.lost;
  }

  /** Every change also stores how far the lane has written. This does it for a lane that has gone quiet. */
  async noteProgress(): Promise<void> {
    const isQuiet = this.versionAtLastNote === this.stored.version;
    if (isQuiet && this.written > this.checkpoint.written) await this.change({});
    this.versionAtLastNote = this.stored.version;
  }

  async stall(reason: string): Promise<void> {
    if (reason !== this.checkpoint.stalled) await this.change({ stalled: reason });
  }

  /** Changes take turns, since each is conditional on the one before. */
  private change(changes: Partial<Checkpoint>): Promise<void> {
    const done = this.changing.then(async () => {
      if (this.lost) return;
      const checkpoint = { ...this.checkpoint, written: Math.max(this.written, this.checkpoint.written), ...changes };
      const state = this.memory?.state;
      if (state) checkpoint.steps = { watermark: state.watermark, bytes: state.bytes };
      else if (!checkpoint.state) delete checkpoint.steps;
      const stored = await replaceDocument(this.store, this.name, this.stored.version, checkpoint);
      if (stored) this.stored = stored;
      else this.lost = true;
    });
    this.changing = done.catch(() => void (this.lost = true));
    return done;
  }
}
