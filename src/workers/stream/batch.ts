/** One micro-batch: from slices of the log to what must be written for them. */
import type { DeadLetter, DeadSegment } from '../../backends/catalog/dead-letters.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { RowBatch } from '../../backends/catalog/table-rows.ts';
import { SLICE_STRIDE, type Rejections } from '../../pipeline/decode/decoder.ts';
import type { BatchOutput } from '../../pipeline/engine.ts';
import { decodeEnvelope } from '../../pipeline/envelope.ts';
import { MAX_RECORD_BYTES } from '../../pipeline/limits.ts';
import type { Revision } from '../../pipeline/plan.ts';
import { ENVELOPE, partOf, VALUE, type Slice } from '../../pipeline/slice.ts';
import type { Engines } from './engines.ts';
import type { Lane } from './lane.ts';
import { addSpeedRows, type Share } from './speed-rows.ts';

export interface Feed {
  id: string;
  job: string;
  incarnation: string;
}

export interface Reading {
  lane: Lane;
  slice: Slice;
}

/** The readings whose segments have one revision, and what it made of them. */
export interface Computed extends BatchOutput {
  revision: Revision;
  readings: Reading[];
}

export interface Writes {
  rows: RowBatch[];
  dead: { segment: DeadSegment; letters: DeadLetter[]; position: number }[];
}

const LONGEST_REASON = 1000;

/** Changes no lane, so it can be tried again. */
export async function compute(readings: Reading[], engines: Engines): Promise<Computed[]> {
  const computed: Computed[] = [];
  for (const id of new Set(readings.map(({ lane }) => lane.checkpoint.revision))) {
    const own = readings.filter(({ lane }) => lane.checkpoint.revision === id);
    const engine = await engines.of(id);
    computed.push({ ...(await engine.run(own.map(({ slice }) => slice))), revision: engine.revision, readings: own });
  }
  return computed;
}

function lettersBySlice(readings: Reading[], rejections: Rejections): DeadLetter[][] {
  const letters = readings.map((): DeadLetter[] => []);
  for (const [position, reason] of rejections) {
    const [at, index] = [Math.floor(position / SLICE_STRIDE), position % SLICE_STRIDE];
    const { slice } = readings[at]!;
    const envelope = decodeEnvelope(partOf(slice, index, ENVELOPE));
    letters[at]!.push({
      offset: slice.offsets[index]!,
      arrived: slice.times[index]!,
      origin: envelope?.origin,
      line: envelope?.line,
      reason: reason.slice(0, LONGEST_REASON),
      raw: partOf(slice, index, VALUE).subarray(0, MAX_RECORD_BYTES),
    });
  }
  return letters;
}

function deadWrites({ readings, rejections }: Computed, { id: feed, job, incarnation }: Feed): Writes['dead'] {
  return lettersBySlice(readings, rejections).flatMap((letters, at) => {
    const { lane, slice } = readings[at]!;
    if (lane.lost || letters.length === 0) return [];
    const { generation, start } = lane.checkpoint;
    lane.segment.deadLetters += letters.length;
    lane.segment.deadBytes += letters.reduce((sum, { raw, reason }) => sum + raw.length + reason.length, 0);
    const count = lane.segment.deadLetters;
    const segment = { job, feed, incarnation, generation, partition: lane.partition, start, count };
    return [{ segment, letters, position: slice.next }];
  });
}

/** Takes the results into the lanes' segments and moves the lanes on. Their intents must have been raised. */
export function absorb(computed: Computed[], feed: Feed, head: Head, now: number): Writes {
  const batches = new Map(head.generations.map((generation) => [generation.number, new RowBatch(generation)]));
  for (const { revision, pieces, readings } of computed) {
    const shares = readings.map(({ lane, slice }): Share => {
      const rows = batches.get(lane.checkpoint.generation);
      if (!rows) throw new Error(`The head of ${head.plan.name} lacks generation ${lane.checkpoint.generation}.`);
      return { lane, slice, rows, origin: `${feed.id}.${lane.partition}` };
    });
    addSpeedRows(revision, pieces, shares, head.expiredBefore);
    for (const { lane, slice } of readings) {
      lane.position = slice.next;
      lane.segment.openedAt ??= now;
    }
  }
  return { rows: [...batches.values()], dead: computed.flatMap((part) => deadWrites(part, feed)) };
}
