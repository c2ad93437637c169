/**
 * Finds a run's cut: each checkpoint's start. All before it is in closed segments, whose rows are whole and final.
 *
 * Once this returns, no segment opens in a generation before the run's. A checkpoint is there already, or the run has
 * changed it, which fences its owner: the next one reads the head after its claim. A feed or partition that is missing
 * from the head gets its checkpoint later still.
 */
import { checkpointName, feedId, withState, type Checkpoint } from '../../backends/catalog/checkpoint.ts';
import { updateDocument } from '../../backends/catalog/documents.ts';
import { updateHead, withFeed, type FeedEntry, type Head } from '../../backends/catalog/head.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import { readCheckpoint } from '../../backends/catalog/runs.ts';
import type { Cut } from '../../backends/catalog/view.ts';
import { pause } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';
import type { RunTuning } from './tuning.ts';

export interface TakenCut {
  cut: Cut;
  /** The earlier generations in which a segment is still open. */
  open: number[];
  /** Whether one of a present job is open under another revision than the wanted one. */
  hasOldRevision: boolean;
}

interface LaneAt {
  feed: string;
  partition: number;
  /** Only where workers may be reading: the wanted revision, and where a missing checkpoint starts. */
  live?: { revision: string; earliest: number };
  /** No job will finish its segment, and an erasure cannot wait for that. */
  isGivenUp?: boolean;
}

async function findLanes({ log, store }: WorkerContext, head: Head): Promise<LaneAt[]> {
  const table = head.plan.name;
  const lanes = new Map<string, LaneAt>();
  const entries: FeedEntry[] = [];
  for (const { name, source, revision } of head.jobs) {
    const topic = await log.describeTopic(recordsTopic(source));
    if (!topic) continue;
    const feed = feedId({ name, source, table }, topic.incarnation);
    const bounds = await log.bounds(recordsTopic(source));
    entries.push({ id: feed, job: name, source, incarnation: topic.incarnation, partitions: bounds.length });
    for (const { partition, earliest } of bounds)
      lanes.set(`${feed}.${partition}`, { feed, partition, live: { revision, earliest } });
  }
  const { feeds } = await updateHead(store, table, (current) => ({
    feeds: entries.reduce((all, entry) => withFeed({ ...current, feeds: all }, entry), current.feeds),
  }));
  return feeds.flatMap(({ id: feed, partitions }) =>
    Array.from(
      { length: partitions },
      (_, partition) => lanes.get(`${feed}.${partition}`) ?? { feed, partition, isGivenUp: head.erasing !== undefined },
    ),
  );
}

function movedOn(checkpoint: Checkpoint | undefined, { live, isGivenUp }: LaneAt, generation: number): Checkpoint {
  const start = live?.earliest ?? 0;
  if (!checkpoint)
    return { epoch: 0, start, intent: start, written: start, generation, revision: live?.revision ?? '' };
  if (checkpoint.generation >= generation) return checkpoint;
  const isEmpty = checkpoint.intent === checkpoint.start;
  if (isGivenUp && !isEmpty)
    return { ...withState(checkpoint, undefined), epoch: checkpoint.epoch + 1, start: checkpoint.intent, generation };
  return {
    ...checkpoint,
    epoch: checkpoint.epoch + 1,
    ...(isEmpty && { generation, revision: live?.revision ?? checkpoint.revision }),
  };
}

async function cutLane(
  { store }: WorkerContext,
  lane: LaneAt,
  generation: number,
  tuning: RunTuning,
  signal: AbortSignal,
): Promise<Checkpoint> {
  for (const began = Date.now(); lane.live; await pause(tuning.pollMillis, signal)) {
    signal.throwIfAborted();
    const checkpoint = await readCheckpoint(store, lane.feed, lane.partition);
    if (checkpoint && checkpoint.generation >= generation) return checkpoint;
    const isOpen = checkpoint && checkpoint.intent > checkpoint.start;
    if (!checkpoint || Date.now() - began >= (isOpen ? tuning.closeMillis : tuning.idleMillis)) break;
  }
  // With no job to read it, a missing checkpoint is left missing, so that a job that returns starts at the oldest record.
  if (!lane.live && !(await readCheckpoint(store, lane.feed, lane.partition)))
    return movedOn(undefined, lane, generation);
  const name = checkpointName(lane.feed, lane.partition);
  return (await updateDocument<Checkpoint>(store, name, (current) => movedOn(current, lane, generation))).document;
}

/** The head must name the run's generation already. */
export async function takeCut(
  context: WorkerContext,
  head: Head,
  generation: number,
  tuning: RunTuning,
  signal: AbortSignal,
): Promise<TakenCut> {
  const lanes = await findLanes(context, head);
  const checkpoints = await Promise.all(lanes.map((lane) => cutLane(context, lane, generation, tuning, signal)));
  const cut: Cut = {};
  lanes.forEach(({ feed, partition }, at) => ((cut[feed] ??= [])[partition] = checkpoints[at]!.start));
  return {
    cut,
    open: [...new Set(checkpoints.map((checkpoint) => checkpoint.generation).filter((number) => number < generation))],
    hasOldRevision: lanes.some(({ live }, at) => live && live.revision !== checkpoints[at]!.revision),
  };
}
