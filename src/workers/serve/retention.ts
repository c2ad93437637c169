/** Expires a table's rows: queries hide them at once, and whole ranges are deleted later. */
import { newestGeneration, readHead, updateHead } from '../../backends/catalog/head.ts';
import { ALL_TIME, deleteRanges, speedLayer } from '../../backends/catalog/table-rows.ts';
import { readView, viewRanges } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { oldestShown } from '../query/expiry.ts';

/**
 * Deletes what the sweep before declared expired, and declares more. The gap between the two lets stream workers see
 * the declaration, and stop writing there. Any number of workers may sweep at once.
 */
export async function sweep(store: Store, table: string, now: number): Promise<void> {
  const head = await readHead(store, table);
  if (!head) return;
  const { expiredBefore = ALL_TIME.from, sweptBefore = ALL_TIME.from } = head;
  const oldest = oldestShown(head, now);
  const range = newestGeneration(head).rangeMillis * 1000;
  const endsARange = Math.floor(oldest / range) > Math.floor(expiredBefore / range);
  if (sweptBefore === expiredBefore && !endsARange) return;
  if (sweptBefore < expiredBefore) {
    const span = { from: sweptBefore, to: expiredBefore };
    for (const generation of head.generations) await deleteRanges(store, table, speedLayer(generation), span);
    for (const number of new Set([head.active, head.standby ?? head.active])) {
      const ended = viewRanges(await readView(store, table, number), { span }).filter(({ to }) => to <= span.to);
      await store.deletePartitions(
        table,
        ended.map(({ partition }) => partition),
      );
    }
  }
  await updateHead(store, table, (current) => ({
    sweptBefore: Math.max(current.sweptBefore ?? ALL_TIME.from, expiredBefore),
    expiredBefore: endsARange ? oldestShown(current, now) : current.expiredBefore,
  }));
}
