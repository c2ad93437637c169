/**
 * Keeps each lane's state of the steps in step with its checkpoint.
 *
 * Invariants:
 * - The saved state is that at the checkpoint's start, and changes only in the compare-and-set that moves the start.
 * - State that was rebuilt from history is saved before anything is written from it. So every owner of a segment starts
 *   from the same state, whatever has become of history meanwhile.
 * - A chain is in the checkpoint before any of it is written, as its state or as litter, until it has been deleted.
 */
import {
  deleteChains,
  isWornOut,
  newChain,
  readState,
  stateLogicOf,
  writePiece,
  type SavedState,
} from '../../backends/catalog/saved-state.ts';
import type { FeedEntry } from '../../backends/catalog/head.ts';
import { hasCode } from '../../pipeline/errors.ts';
import { PartitionState } from '../../pipeline/stateful/partition-state.ts';
import { engineOver } from '../history/engine.ts';
import { openHistory } from '../history/open.ts';
import { replay, stateTooLarge } from '../history/replay.ts';
import { retry } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';
import type { Engines } from './engines.ts';
import type { Lane, Wanted } from './lane.ts';
import type { Tuning } from './tuning.ts';

export interface StateParts extends WorkerContext {
  feed: Omit<FeedEntry, 'partitions'>;
  table: string;
  engines: Engines;
  tuning: Tuning;
  signal: AbortSignal;
}

interface Logic {
  /** Undefined where the steps remember nothing. */
  id: string | undefined;
  erasures: number;
}

export function stateBytesOf(lanes: Lane[]): number {
  return lanes.reduce((sum, { memory }) => sum + (memory?.state.bytes ?? 0), 0);
}

export class LaneStates {
  private readonly parts: StateParts;
  private readonly logics = new Map<string, Logic>();
  /** A batch run fences a lane that is busy with a rebuild, which must then not start over. Nor must one that was too large. */
  private rebuilt: { name: string; room: number; state: PartitionState | undefined } | undefined;

  constructor(parts: StateParts) {
    this.parts = parts;
  }

  /** Whether the lane holds just the state that its revision needs at its position. */
  async isReady(lane: Lane): Promise<boolean> {
    const { memory, checkpoint, position } = lane;
    const { id } = await this.logicOf(checkpoint.revision);
    if (id === undefined) return !memory && !checkpoint.state && !checkpoint.litter;
    return memory?.logic === id && memory.state.position === position;
  }

  /** No write of the lane may be in flight. `others` are the lanes with which it shares the memory. */
  async prepare(lane: Lane, others: Lane[]): Promise<void> {
    const { store, table, engines, tuning } = this.parts;
    const { revision, state: saved, start } = lane.checkpoint;
    const logic = await this.logicOf(revision);
    lane.memory = undefined;
    if (logic.id === undefined) {
      await lane.replaceState(undefined);
      return this.sweep(lane);
    }
    lane.rewind();
    const room = tuning.stateBytes - stateBytesOf(others);
    let state: PartitionState;
    if (saved?.logic === logic.id) {
      if (saved.bytes > room) throw stateTooLarge(tuning.stateBytes);
      const { stages } = await engines.of(revision, 0);
      try {
        state = await this.patiently(() => readState(store, table, saved, { stages, position: start }));
      } catch (error) {
        if (hasCode(error, 'state-damaged') && !(await lane.isStillOwned())) return;
        throw error;
      }
    } else {
      state = await this.rebuild(lane, logic.id, room);
      await lane.replaceState(await this.save(lane, state, logic, undefined));
      if (lane.lost) return;
      this.rebuilt = undefined;
    }
    lane.memory = { logic: logic.id, state };
    await this.sweep(lane);
  }

  /** Every write up to the lane's position must have been acknowledged. */
  async close(lane: Lane, wanted: Wanted): Promise<void> {
    const { memory, position, checkpoint } = lane;
    if (lane.isReplaying || lane.lost) return;
    if (position === checkpoint.start) return lane.close(wanted, checkpoint.state);
    const [logic, next] = [await this.logicOf(checkpoint.revision), await this.logicOf(wanted.revision)];
    if (logic.id === undefined || next.id !== logic.id) await lane.close(wanted, undefined);
    // Otherwise a batch that was given up has spoilt the state, and the segment must first be read again.
    else if (memory?.state.position === position)
      await lane.close(wanted, await this.save(lane, memory.state, logic, checkpoint.state));
    await this.sweep(lane);
  }

  private patiently<T>(attempt: () => Promise<T>): Promise<T> {
    return retry(attempt, this.parts.logger, this.parts.signal);
  }

  private async logicOf(id: string): Promise<Logic> {
    const known = this.logics.get(id);
    if (known) return known;
    const revision = await this.parts.engines.revisions.load(id);
    const logic = { id: stateLogicOf(revision), erasures: revision.erasures ?? 0 };
    this.logics.set(id, logic);
    return logic;
  }

  private async save(
    lane: Lane,
    state: PartitionState,
    logic: Logic,
    former: SavedState | undefined,
  ): Promise<SavedState> {
    const { store, table, feed } = this.parts;
    const fresh = {
      logic: logic.id!,
      erasures: logic.erasures,
      chain: newChain(feed.id, lane.partition),
      pieces: [],
      lines: 0,
    };
    const saved = former && !isWornOut(former, state) ? former : fresh;
    if (saved === fresh && state.size > 0) await lane.announceChain(fresh.chain);
    const write: Parameters<typeof writePiece>[0] = async (partitions) => {
      if (!lane.lost) await this.patiently(() => store.write(table, partitions));
    };
    return writePiece(write, saved, `${lane.checkpoint.epoch}.${lane.position}`, state);
  }

  private async sweep(lane: Lane): Promise<void> {
    const { litter } = lane.checkpoint;
    if (!litter || lane.lost) return;
    await this.patiently(() => deleteChains(this.parts.store, this.parts.table, litter));
    await lane.forgetLitter();
  }

  private async rebuild(lane: Lane, logic: string, room: number): Promise<PartitionState> {
    const { tuning, engines } = this.parts;
    const { start, revision } = lane.checkpoint;
    const empty = new PartitionState((await engines.of(revision, 0)).stages, start);
    if (start === 0) return empty;
    const name = `${logic}.${lane.partition}.${start}`;
    if (this.rebuilt?.name !== name || (!this.rebuilt.state && room > this.rebuilt.room)) {
      this.rebuilt = undefined;
      const state = await this.replayHistory(lane, room).then(
        (replayed) => replayed ?? empty,
        (error: unknown) => {
          if (!hasCode(error, 'state-too-large')) throw error;
          return undefined;
        },
      );
      this.rebuilt = { name, room, state };
    }
    if (!this.rebuilt.state) throw stateTooLarge(tuning.stateBytes);
    this.rebuilt.state.position = start;
    return this.rebuilt.state;
  }

  private async replayHistory(
    { partition, checkpoint }: Lane,
    stateBytes: number,
  ): Promise<PartitionState | undefined> {
    const { store, feed, logger, signal } = this.parts;
    logger.info({ partition }, "Rebuilding the steps' state from history.");
    const history = await openHistory(this.parts, feed.source);
    try {
      if (history.completeSince > 0) {
        const since = new Date(history.completeSince).toISOString();
        logger.warn(
          { partition },
          `History is complete only since ${since}, so the steps will remember nothing older.`,
        );
      }
      const engine = await engineOver(history, store, checkpoint.revision);
      const end = (incarnation: string, other: number): number =>
        incarnation === feed.incarnation && other === partition ? checkpoint.start : 0;
      let state: PartitionState | undefined;
      try {
        for await (const { stretch } of replay(engine, history, { end, stateBytes }, signal)) state = stretch.state;
      } finally {
        engine.close();
      }
      return state;
    } finally {
      await history.close();
    }
  }
}
