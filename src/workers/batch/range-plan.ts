/**
 * Decides what a run does with each range of time. It is rebuilt from history; or folded, which merges its rows in the
 * active view with its speed rows; or reused as it is. One whose records history may no longer hold is never rebuilt.
 */
import { covering, type StoredRange } from '../../backends/catalog/table-rows.ts';

export interface RangePlan {
  /** The first range to rebuild. Null if none is. */
  rebuildFrom: number | null;
  /** From there on, those that must not be. */
  kept: number[];
  fold: number[];
  /** No record that arrived before this time, in milliseconds, has a row in a range to rebuild. Null if none has. */
  arrivedFrom: number | null;
}

export interface RangeFacts {
  /** The width of the new view's ranges, in microseconds. */
  width: number;
  viewed: StoredRange[];
  speed: StoredRange[];
  /** Whether the active view's partitions can stay: it spreads its rows as the new one will, and none is to be erased. */
  isReusable: boolean;
  /** The time from which to rebuild, in microseconds: -Infinity for all, and Infinity for nothing. */
  horizon: number;
  /** Whether history may lack a record behind these rows. */
  isLost: (stored: StoredRange) => boolean;
}

export function planRanges({ width, viewed, speed, isReusable, horizon, isLost }: RangeFacts): RangePlan {
  const ranges = new Map<number, { arrived: number; isLost: boolean; hasChanged: boolean }>();
  const note = (stored: StoredRange, hasChanged: boolean): void => {
    const { from, to } = covering(stored, width);
    for (let range = from; range < to; range++) {
      const known = ranges.get(range) ?? { arrived: Infinity, isLost: false, hasChanged: false };
      ranges.set(range, {
        arrived: Math.min(known.arrived, stored.arrived),
        isLost: known.isLost || isLost(stored),
        hasChanged: known.hasChanged || hasChanged,
      });
    }
  };
  for (const stored of viewed) note(stored, !isReusable);
  for (const stored of speed) note(stored, true);

  const first = Math.max(Math.floor(horizon / width), -Number.MAX_SAFE_INTEGER);
  const plan: RangePlan = {
    rebuildFrom: first === Infinity ? null : first,
    kept: [],
    fold: [],
    arrivedFrom: horizon === -Infinity ? 0 : null,
  };
  for (const [range, facts] of [...ranges].sort(([a], [b]) => a - b)) {
    if (range >= first && facts.isLost) plan.kept.push(range);
    if (range >= first && !facts.isLost) plan.arrivedFrom = Math.min(plan.arrivedFrom ?? Infinity, facts.arrived);
    else if (facts.hasChanged) plan.fold.push(range);
  }
  return plan;
}

export function rebuiltBy({ rebuildFrom, kept }: RangePlan): (range: number) => boolean {
  const keptSet = new Set(kept);
  return (range) => rebuildFrom !== null && range >= rebuildFrom && !keptSet.has(range);
}
