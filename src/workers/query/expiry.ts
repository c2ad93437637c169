import type { Head } from '../../backends/catalog/head.ts';
import { ALL_TIME } from '../../backends/catalog/table-rows.ts';
import { bucketsOf } from '../../pipeline/time-buckets.ts';

/** The time of the oldest row that is kept, in microseconds. A bucket stays until all of it has expired. */
export function oldestShown(
  { plan: { retentionMillis, shape }, expiredBefore = ALL_TIME.from }: Head,
  now: number,
): number {
  if (retentionMillis === undefined) return expiredBefore;
  const interval = (shape.measures && shape.time?.intervalMillis) ?? 1;
  return Math.max(expiredBefore, bucketsOf(interval, shape.time?.timeZone).startOf((now - retentionMillis) * 1000));
}
