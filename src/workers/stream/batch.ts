/** One micro-batch: from slices of the log to what must be written for them. */
import type { DeadBatch, DeadLetter } from '../../backends/catalog/dead-letters.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { RowBatch, speedLayer, speedLayerName } from '../../backends/catalog/table-rows.ts';
import { SLICE_STRIDE, type Rejections } from '../../pipeline/decode/decoder.ts';
import type { BatchOutput } from '../../pipeline/engine.ts';
import { decodeEnvelope } from '../../pipeline/envelope.ts';
import { MAX_RECORD_BYTES } from '../../pipeline/limits.ts';
import type { Revision } from '../../pipeline/plan.ts';
import { ENVELOPE, partOf, VALUE, type Slice } from '../../pipeline/slice.ts';
import type { Engines } from './engines.ts';
import type { Lane } from './lane.ts';
import { addSpeedRows, type Share } from './speed-rows.ts';

export interface Reading {
  lane: Lane;
  slice: Slice;
}

/** The readings whose segments have one revision, and what it made of them. */
export interface Computed extends BatchOutput {
  revision: Revision;
  readings: Reading[];
}

/** Holds no slice, so that a batch's raw bytes can go while its rows are written. */
export interface Writes {
  records: number;
  positions: Map<Lane, number>;
  rows: RowBatch[];
  dead: DeadBatch[];
}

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
      reason,
      raw: Buffer.from(partOf(slice, index, VALUE).subarray(0, MAX_RECORD_BYTES)),
    });
  }
  return letters;
}

function deadWrites({ readings, rejections }: Computed, feed: string): Writes['dead'] {
  return lettersBySlice(readings, rejections).flatMap((letters, at) => {
    const { lane } = readings[at]!;
    if (lane.lost || letters.length === 0) return [];
    const { generation, start } = lane.checkpoint;
    lane.segment.deadLetters += letters.length;
    lane.segment.deadBytes += letters.reduce((sum, { raw, reason }) => sum + raw.length + reason.length, 0);
    const count = lane.segment.deadLetters;
    return [{ segment: { layer: speedLayerName(generation), feed, partition: lane.partition, start, count }, letters }];
  });
}

/** Takes the results into the lanes' segments and moves the lanes on. Their intents must have been raised. */
export function absorb(computed: Computed[], feed: string, head: Head, now: number): Writes {
  const batches = new Map(
    head.generations.map((generation) => [generation.number, new RowBatch(speedLayer(generation))]),
  );
  for (const { revision, pieces, readings } of computed) {
    const shares = readings.map(({ lane, slice }): Share => {
      // A generation is deleted only once no checkpoint names it, so a lane that is still in one has been taken over.
      if (!batches.has(lane.checkpoint.generation)) lane.lost = true;
      const rows = lane.lost ? undefined : batches.get(lane.checkpoint.generation);
      return { lane, slice, rows, origin: `${feed}.${lane.partition}` };
    });
    addSpeedRows(revision, pieces, shares, head.expiredBefore);
    for (const { lane, slice } of readings) {
      lane.position = slice.next;
      lane.segment.openedAt ??= now;
    }
  }
  const all = computed.flatMap(({ readings }) => readings);
  return {
    records: all.reduce((sum, { slice }) => sum + slice.count, 0),
    positions: new Map(all.map(({ lane, slice }) => [lane, slice.next])),
    rows: [...batches.values()],
    dead: computed.flatMap((part) => deadWrites(part, feed)),
  };
}
