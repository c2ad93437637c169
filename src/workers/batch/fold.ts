/** Merges a range's rows in the active view with its speed rows up to the cut. It needs no history. */
import { addTo, covering, type StoredRange } from '../../backends/catalog/table-rows.ts';
import { generationsAfter, isBefore, viewRanges, type View } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { speedRanges } from '../query/scan.ts';
import type { Remains } from './erasing.ts';
import type { LayerWriter } from './layer-writer.ts';
import type { RunPlan } from './run-plan.ts';

type Input = StoredRange & { isSpeed: boolean };

export async function foldRanges(
  store: Store,
  { head, generation, cut }: RunPlan,
  { active, ranges, writer, remains }: { active: View; ranges: number[]; writer: LayerWriter; remains: Remains },
  signal: AbortSignal,
): Promise<void> {
  if (ranges.length === 0) return;
  const table = head.plan.name;
  const width = generation.rangeMillis * 1000;
  const wanted = new Set(ranges);
  const inputs = new Map<number, Input[]>();
  const speed = await speedRanges(store, table, generationsAfter(active, head));
  for (const [stored, isSpeed] of [
    [viewRanges(active), false],
    [speed, true],
  ] as const) {
    for (const input of stored) {
      const { from, to } = covering(input, width);
      for (let range = from; range < to; range++) if (wanted.has(range)) addTo(inputs, range, { ...input, isSpeed });
    }
  }
  for (const [range, parts] of inputs) {
    const times = { from: range * width, to: (range + 1) * width };
    // Shard by shard, so that a key's rows meet in memory even when the range does not fit there.
    for (const { partition, arrived, isSpeed } of parts.sort((a, b) => a.shard - b.shard)) {
      for await (const page of store.read(table, [partition], { times })) {
        signal.throwIfAborted();
        const rows = isSpeed
          ? page.filter(({ origin }) => !isBefore(active.cut, origin) && isBefore(cut, origin))
          : page;
        await writer.add(await remains.others(rows), arrived);
      }
    }
    await writer.flush();
  }
}
