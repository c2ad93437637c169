/** Spark is fastest with the largest batches, so it is given the largest that still take under a second. */
import { BATCH_LIMIT_MILLIS } from './figures.ts';

const MOST_TRIALS = 5;
/** A little under the limit, so that noise does not push the measured rounds over it. */
const AIM_MILLIS = 950;
const CLOSE_ENOUGH_MILLIS = 900;
const LARGEST_STEP = 3;

interface Trial {
  offsets: number;
  millis: number;
}

/** A batch has a fixed cost and a cost for each record. Two trials tell them apart, unless noise hides the slope. */
function nextOffsets(last: Trial, before: Trial | undefined): number {
  const slope = before ? (last.millis - before.millis) / (last.offsets - before.offsets) : 0;
  const step =
    (AIM_MILLIS - last.millis) / (slope > 0 ? Math.min(slope, last.millis / last.offsets) : last.millis / last.offsets);
  return Math.ceil(Math.min(last.offsets * LARGEST_STEP, Math.max(last.offsets / LARGEST_STEP, last.offsets + step)));
}

/** If no trial gets under a second, the quickest is given, and the report then says that the limit was not met. */
export async function calibrate(first: number, medianMillisAt: (offsets: number) => Promise<number>): Promise<number> {
  const trials: Trial[] = [];
  for (let offsets = first; trials.length < MOST_TRIALS; offsets = nextOffsets(trials.at(-1)!, trials.at(-2))) {
    const millis = await medianMillisAt(offsets);
    if (Number.isNaN(millis)) break;
    trials.push({ offsets, millis });
    if (millis >= CLOSE_ENOUGH_MILLIS && millis < BATCH_LIMIT_MILLIS) break;
  }
  const passing = trials.filter(({ millis }) => millis < BATCH_LIMIT_MILLIS);
  if (passing.length > 0) return Math.max(...passing.map(({ offsets }) => offsets));
  return trials.toSorted((a, b) => a.millis - b.millis)[0]?.offsets ?? first;
}
