/**
 * Takes a batch's contributions into their lanes' segments, and gives what must be written for them. Any owner gets the
 * same rows for the same prefix of a segment.
 *
 * A row of measures has the origin FEED.PARTITION.SEGMENT_START, the value [revision, running partial, …], and as its
 * version the position up to which it counts.
 */
import { ChangeDraft } from '../../backends/catalog/changes.ts';
import type { DeadBatch } from '../../backends/catalog/dead-letters.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { RowBatch, speedLayer } from '../../backends/catalog/table-rows.ts';
import type { Contribution, Contributions } from './contribution.ts';
import type { Lane } from './lane.ts';

export interface Writes {
  records: number;
  positions: Map<Lane, number>;
  rows: RowBatch[];
  dead: DeadBatch[];
  /** To be written once the rows are acknowledged. */
  changes: ChangeDraft[];
}

/** A larger batch is one of a worker that is behind, whose time is better spent on catching up. */
const MOST_LISTED_BYTES = 1.5 * 1024 * 1024;

/** Rows before `floor` have expired. */
function addRows(lane: Lane, contribution: Contribution, batch: RowBatch, floor: number): ChangeDraft {
  const { checkpoint, segment } = lane;
  const { next: version, measures } = contribution;
  const arrived = Math.min(contribution.arrived, contribution.heldSince);
  for (const row of contribution.rows) if (row.time >= floor) batch.add(row, arrived);
  const origin = `${contribution.origin}.${checkpoint.start}`;
  const header = { version: lane.version, from: Math.max(lane.written, checkpoint.start), to: version, origin };
  const isSmall = contribution.partials.bytes <= MOST_LISTED_BYTES;
  const change = new ChangeDraft(batch.layer.name, contribution.origin, header, isSmall);
  for (const more of contribution.partials) {
    if (more.time < floor) continue;
    const { key, time, partials } = segment.partials.add(more, measures);
    const value = JSON.stringify([checkpoint.revision, ...partials]);
    batch.add({ key, time, origin, value, version }, arrived);
    change.add(time, key, more.partials, value);
  }
  return change;
}

function deadBatch(
  { checkpoint, segment, partition }: Lane,
  { letters }: Contribution,
  layer: string,
  feed: string,
): DeadBatch {
  segment.deadLetters += letters.length;
  segment.deadBytes += letters.reduce((sum, { raw, reason }) => sum + raw.length + reason.length, 0);
  return { segment: { layer, feed, partition, start: checkpoint.start, count: segment.deadLetters }, letters };
}

/** The lanes' intents must have been raised. A lane that is lost gives nothing. */
export function absorb(contributions: Contributions, feed: string, head: Head, now: number): Writes {
  const batches = new Map(
    head.generations.map((generation) => [generation.number, new RowBatch(speedLayer(generation))]),
  );
  const writes: Writes = { records: 0, positions: new Map(), rows: [...batches.values()], dead: [], changes: [] };
  for (const [lane, contribution] of contributions) {
    const batch = batches.get(lane.checkpoint.generation);
    // A generation is deleted only once no checkpoint names it, so a lane that is still in one has been taken over.
    if (!batch) lane.lost = true;
    if (!batch || lane.lost) continue;
    const change = addRows(lane, contribution, batch, head.expiredBefore ?? -Infinity);
    if (head.plan.shape.measures) writes.changes.push(change);
    if (contribution.letters.length > 0) writes.dead.push(deadBatch(lane, contribution, batch.layer.name, feed));
    lane.segment.openedAt ??= now;
    writes.positions.set(lane, contribution.next);
    writes.records += contribution.records;
  }
  return writes;
}
