/** Makes the new view from the layers of a run's parts, and from what it reuses of the active view. */
import { readDeadSegments } from '../../backends/catalog/dead-letters.ts';
import { logicOf } from '../../backends/catalog/head.ts';
import { findRanges, type StoredRange } from '../../backends/catalog/table-rows.ts';
import { deadSegmentsOf, readView, segmentIsBefore, type View, type ViewRange } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { rebuiltBy } from './range-plan.ts';
import type { RunPlan } from './run-plan.ts';

function gather(layer: string, stored: StoredRange[]): ViewRange[] {
  const ranges = new Map<number, ViewRange>();
  for (const { range, shard, arrived } of stored.sort((a, b) => a.range - b.range || a.shard - b.shard)) {
    const entry = ranges.get(range) ?? { layer, range, shards: [], arrived };
    entry.shards.push(shard);
    entry.arrived = Math.min(entry.arrived, arrived);
    ranges.set(range, entry);
  }
  return [...ranges.values()];
}

function reusedRanges(plan: RunPlan, active: View): ViewRange[] {
  const { rangeMillis, shards } = plan.generation;
  if (active.rangeMillis !== rangeMillis || active.shards !== shards) return [];
  const [isRebuilt, folded] = [rebuiltBy(plan), new Set(plan.fold)];
  const { expiredBefore = -Infinity } = plan.head;
  return active.ranges.filter(
    ({ range }) => !isRebuilt(range) && !folded.has(range) && (range + 1) * rangeMillis * 1000 > expiredBefore,
  );
}

/** Any pod gets the same entries in the same order, so two may write the view at once. */
export async function assembleView(store: Store, plan: RunPlan, layers: string[], finishedAt: number): Promise<View> {
  const { head, generation, cut, open, isFull } = plan;
  const table = head.plan.name;
  const active = await readView(store, table, head.active);
  const written = await Promise.all(
    layers.map(async (name) => gather(name, await findRanges(store, table, { ...generation, name }))),
  );
  const inherited = new Set(active.dead);
  const dead = isFull
    ? await readDeadSegments(store, table, layers)
    : (await deadSegmentsOf(store, head, active)).filter(
        (segment) => inherited.has(segment) || segmentIsBefore(cut, segment),
      );
  dead.sort((a, b) => (a.feed < b.feed ? -1 : a.feed > b.feed ? 1 : a.partition - b.partition || a.start - b.start));
  const logic = isFull ? logicOf(head) : active.logic;
  return {
    ...generation,
    cut,
    open,
    logic,
    foldOf: plan.rebuildFrom === null && !head.erasing ? active.number : undefined,
    finishedAt,
    ranges: [...reusedRanges(plan, active), ...written.flat()],
    dead,
  };
}
