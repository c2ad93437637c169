/** How far a job has got through its source, as the log and the checkpoints tell. */
import { hasCode } from '../../pipeline/errors.ts';
import { formatTime } from '../../pipeline/values.ts';
import type { Backends } from '../backends.ts';
import type { Log, Position } from '../log/log.ts';
import { feedId } from './checkpoint.ts';
import type { Directory } from './directory.ts';
import { recordsTopic } from './names.ts';
import { readCheckpoint } from './runs.ts';

export interface JobProgress {
  /** The offsets of the source whose results queries do not show yet. Null when the source has no topic. */
  lag: number | null;
  /** How long ago the oldest of those records arrived. */
  lagSeconds: number | null;
  /** Why the job cannot go on. */
  stalled: string | null;
  /** Of stateful steps: the earliest watermark of the partitions that have one, and about what their state takes. */
  watermark: string | null;
  stateBytes: number | null;
}

/** Sums over the partitions. Two readings of them give the rates of input and output. */
export interface Offsets {
  end: number;
  written: number;
}

/** Each read may bring a megabyte. */
const READS_AT_ONCE = 8;

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** Undefined when only transaction markers follow, or retention has just taken the record. */
async function arrivalAt(log: Log, topic: string, position: Position, tries = 3): Promise<number | undefined> {
  const [slice] = await log.read(topic, [position], { maxBytes: 1, maxWaitMillis: 0 }).catch((error: unknown) => {
    if (!hasCode(error, 'position-gone')) throw error;
    return [];
  });
  if (!slice || slice.count > 0) return slice?.times[0];
  const hasMore = slice.next < slice.end && tries > 1;
  return hasMore ? arrivalAt(log, topic, { ...position, offset: slice.next }, tries - 1) : undefined;
}

async function secondsBehind(log: Log, topic: string, positions: Position[]): Promise<number> {
  const now = Date.now();
  let oldest = now;
  for (let from = 0; from < positions.length; from += READS_AT_ONCE) {
    const some = positions.slice(from, from + READS_AT_ONCE);
    const arrivals = await Promise.all(some.map((position) => arrivalAt(log, topic, position)));
    oldest = Math.min(oldest, ...arrivals.map((arrival) => arrival ?? now));
  }
  return (now - oldest) / 1000;
}

export async function readJobProgress(
  { log, store }: Backends,
  job: Directory['jobs'][number],
): Promise<JobProgress & Offsets> {
  const name = recordsTopic(job.source);
  const topic = await log.describeTopic(name);
  if (!topic)
    return { lag: null, lagSeconds: null, stalled: null, watermark: null, stateBytes: null, end: 0, written: 0 };
  const feed = feedId(job, topic.incarnation);
  const partitions = await Promise.all(
    (await log.bounds(name)).map(async ({ partition, earliest, end }) => {
      const { written = earliest, stalled, steps } = (await readCheckpoint(store, feed, partition)) ?? {};
      return { partition, offset: Math.max(earliest, written), end, written: Math.min(end, written), stalled, steps };
    }),
  );
  const [end, written] = [sum(partitions.map(({ end }) => end)), sum(partitions.map(({ written }) => written))];
  const behind = partitions.filter(({ offset, end }) => offset < end);
  const stateful = partitions.flatMap(({ steps }) => steps ?? []);
  const watermark = Math.min(...stateful.map((steps) => steps.watermark ?? Infinity));
  return {
    lag: end - written,
    lagSeconds: await secondsBehind(log, name, behind),
    stalled: partitions.find(({ stalled }) => stalled)?.stalled ?? null,
    watermark: Math.abs(watermark) < Number.MAX_SAFE_INTEGER ? formatTime(watermark) : null,
    stateBytes: stateful.length > 0 ? sum(stateful.map(({ bytes }) => bytes)) : null,
    end,
    written,
  };
}
