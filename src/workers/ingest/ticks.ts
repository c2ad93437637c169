/**
 * Appends ticks to the idle partitions of a source that feeds stateful steps, so that their results do not wait for the
 * next record. A tick counts only the idle time that was seen, so an outage of ingest or of the log makes nothing late.
 */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { recordsTopic, ticksGroup } from '../../backends/catalog/names.ts';
import type { Log, Membership } from '../../backends/log/log.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { tickRecord, type Tick } from '../../pipeline/tick.ts';
import { pause } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';

const LOOK_MILLIS = 1000;
const LOOKS_FOR_A_JOB = 3;
/** Ticks thin out as a partition stays idle: each waits for this share of the idle time so far, within these bounds. */
const WAIT = { share: 0.1, least: 2 * LOOK_MILLIS, most: 30_000 };

/** Milliseconds: all of the idle time, and the part that no tick holds yet. */
export interface Idleness {
  end: number;
  total: number;
  untold: number;
}

/** How a partition stands after `elapsed` milliseconds more, and the idle time for which a tick is now due. */
export function afterLook(
  before: Idleness | undefined,
  end: number,
  elapsed: number,
): { idleness: Idleness; due?: number } {
  if (before?.end !== end || end === 0) return { idleness: { end, total: 0, untold: 0 } };
  const seen = Math.round(Math.min(elapsed, 2 * LOOK_MILLIS));
  const [total, untold] = [before.total + seen, before.untold + seen];
  const isDue = untold >= Math.min(WAIT.most, Math.max(WAIT.least, total * WAIT.share));
  return isDue ? { idleness: { end: end + 1, total, untold: 0 }, due: untold } : { idleness: { end, total, untold } };
}

async function append(log: Log, source: string, ticks: [partition: number, Tick][]): Promise<void> {
  const topic = recordsTopic(source);
  if (ticks.length > 0)
    await log.append(ticks.map(([partition, tick]) => ({ topic, partition, records: [tickRecord(tick)] })));
}

/** Appends the tick to each partition that has ever had a record. */
export async function tickAll(log: Log, source: string, tick: Tick): Promise<void> {
  const used = (await log.bounds(recordsTopic(source))).filter(({ end }) => end > 0);
  await append(
    log,
    source,
    used.map(({ partition }) => [partition, tick]),
  );
}

/** A group shares the partitions out, so that replicas do not count the same idle time. */
export async function runTicks(
  { log, store, logger }: WorkerContext,
  source: string,
  signal: AbortSignal,
): Promise<void> {
  let membership: Membership | undefined;
  let watched = new Map<number, Idleness>();
  let lookedAt = performance.now();

  async function followJobs(): Promise<void> {
    const isWanted = (await readDirectory(store)).jobs.some((job) => job.source === source && job.stateful);
    if (!isWanted) await membership?.leave();
    membership = isWanted ? (membership ?? log.join(ticksGroup(source), recordsTopic(source))) : undefined;
  }

  async function look(assigned: readonly number[]): Promise<void> {
    const bounds = assigned.length > 0 ? await log.bounds(recordsTopic(source)) : [];
    const elapsed = performance.now() - lookedAt;
    lookedAt += elapsed;
    const looks = bounds
      .filter(({ partition }) => assigned.includes(partition))
      .map(({ partition, end }) => ({ partition, ...afterLook(watched.get(partition), end, elapsed) }));
    watched = new Map(looks.map(({ partition, idleness }) => [partition, idleness]));
    await append(
      log,
      source,
      looks.flatMap(({ partition, due }) => (due ? [[partition, { idle: due }]] : [])),
    );
  }

  try {
    for (let looks = 0; !signal.aborted; await pause(LOOK_MILLIS, signal)) {
      try {
        if (looks++ % LOOKS_FOR_A_JOB === 0) await followJobs();
        await look(membership?.assigned() ?? []);
      } catch (error) {
        if (!(error instanceof HeadraceError) || error.code === 'newer-format') throw error;
        if (membership) logger.warn({ source, code: error.code }, `Idle time is not being counted: ${error.message}`);
        watched.clear();
      }
    }
  } finally {
    await membership?.leave();
  }
}
