/** Reads what a query says about time: its span, its interval and its window. */
import { ALL_TIME, type TimeSpan } from '../../backends/catalog/table-rows.ts';
import { durationMillis } from '../../crds/duration.ts';
import type { TablePlan } from '../../pipeline/plan.ts';
import { bucketsOf, fitsDays, type Buckets } from '../../pipeline/time-buckets.ts';
import { MAX_WINDOW_DAYS, MAX_WINDOW_INTERVALS } from './limits.ts';
import { badQuery } from './parameters.ts';
import { readTime } from './query-values.ts';

export interface QueryTimes {
  /** The times of the stored rows that count. */
  span: TimeSpan;
  /** In milliseconds: only the records that had arrived by then count. */
  asOf?: number;
  /** Absent when all time is one bucket. */
  buckets?: Buckets;
  /** A window of this length ends with each bucket that starts within `shown`. */
  hop?: { millis: number; shown: TimeSpan };
}

export function withinAllTime(time: number): number {
  return Math.max(ALL_TIME.from, Math.min(ALL_TIME.to, time));
}

function readDuration(name: 'interval' | 'window', text: string, { shape }: TablePlan): number {
  const millis = durationMillis(text);
  const own = shape.measures && shape.time?.intervalMillis;
  if (millis > durationMillis(`${MAX_WINDOW_DAYS}d`)) {
    throw badQuery(`${name}: ${text} is too long. For all time, use interval=all and no window.`);
  }
  if (own && millis % own !== 0) {
    throw badQuery(`${name}: ${text} is not a multiple of the table's own interval, which is ${own / 1000}s.`);
  }
  return millis;
}

function readInterval(text: string, plan: TablePlan): number {
  const millis = readDuration('interval', text, plan);
  const zone = plan.shape.time?.timeZone;
  if (zone === undefined || fitsDays(millis)) return millis;
  throw badQuery(`interval: in the table's zone, ${zone}, an interval must divide a day or be whole days.`);
}

/** The one window that ends at `to`. A table with measures holds whole buckets, the last of which may be filling. */
function sliding({ shape }: TablePlan, millis: number, to: number): TimeSpan {
  if (!shape.measures) return { from: withinAllTime(to - millis * 1000), to };
  const own = bucketsOf(shape.time!.intervalMillis!, shape.time!.timeZone);
  return { from: withinAllTime(own.windowStart(to - 1, millis)), to: withinAllTime(own.endOf(to - 1)) };
}

function hopping(buckets: Buckets, interval: number, millis: number, { from, to }: TimeSpan): QueryTimes {
  if (millis % interval !== 0) throw badQuery('window: it must be a multiple of interval.');
  if (millis / interval > MAX_WINDOW_INTERVALS) {
    throw badQuery(`window: it spans more than ${MAX_WINDOW_INTERVALS} intervals. Take a longer interval.`);
  }
  const span = { from: withinAllTime(buckets.windowStart(from, millis)), to: withinAllTime(buckets.endOf(to - 1)) };
  return { span, buckets, hop: { millis, shown: { from, to } } };
}

export function readTimes(
  parameters: URLSearchParams,
  plan: TablePlan,
  { isGrouped, now }: { isGrouped: boolean; now: number },
): QueryTimes {
  const { time } = plan.shape;
  const [interval, window] = [parameters.get('interval'), parameters.get('window')];
  const needsTime = ['from', 'to', 'window', ...(interval === 'all' ? [] : ['interval'])];
  const misplaced = time ? undefined : needsTime.find((name) => parameters.has(name));
  if (misplaced) throw badQuery(`${misplaced}: the table ${plan.name} has no time.`);
  const [from, to, arrivedBy] = ['from', 'to', 'asOf'].map((name) => {
    const text = parameters.get(name);
    return text === null ? undefined : withinAllTime(Number(readTime(text, name, time?.timeZone)));
  });
  if (from !== undefined && to !== undefined && from > to) throw badQuery('from is later than to.');
  const asOf = arrivedBy === undefined ? undefined : Math.floor(arrivedBy / 1000);
  const given = interval === null || interval === 'all' ? undefined : readInterval(interval, plan);
  if (window === null) {
    const millis = interval === null && isGrouped ? time?.intervalMillis : given;
    const buckets = millis === undefined ? undefined : bucketsOf(millis, time?.timeZone);
    return { span: { from: from ?? ALL_TIME.from, to: to ?? ALL_TIME.to }, asOf, buckets };
  }
  const millis = readDuration('window', window, plan);
  const end = to ?? (arrivedBy ?? now * 1000) + 1;
  if (given !== undefined) {
    const shown = { from: from ?? ALL_TIME.from, to: end };
    return { ...hopping(bucketsOf(given, time?.timeZone), given, millis, shown), asOf };
  }
  if (from === undefined) return { span: sliding(plan, millis, end), asOf };
  throw badQuery('from: a window ends at to, or now, and so needs no from. For a window at each step, add interval.');
}
