/** What one slice gives, worked out without changing its lane. It holds none of the slice, so that the raw bytes can go. */
import type { DeadLetter } from '../../backends/catalog/dead-letters.ts';
import type { VersionedRow } from '../../backends/store/store.ts';
import { SLICE_STRIDE } from '../../pipeline/decode/decoder.ts';
import type { BatchOutput, Engine } from '../../pipeline/engine.ts';
import { decodeEnvelope } from '../../pipeline/envelope.ts';
import { MAX_RECORD_BYTES } from '../../pipeline/limits.ts';
import type { Locate } from '../../pipeline/measures/measure.ts';
import type { TypedMeasure } from '../../pipeline/measures/measures.ts';
import { eachMeasureRow, eachRecordRow } from '../../pipeline/output-rows.ts';
import { ENVELOPE, partOf, VALUE, type Slice } from '../../pipeline/slice.ts';
import { measuresOf } from '../../pipeline/table-columns.ts';
import type { Lane } from './lane.ts';
import { RunningPartials } from './running-partials.ts';

export interface Reading {
  lane: Lane;
  slice: Slice;
}

/** What a lane's slices in one batch give. */
export interface Contribution {
  /** FEED.PARTITION */
  origin: string;
  next: number;
  records: number;
  /** The first arrival among the records. */
  arrived: number;
  measures: TypedMeasure[];
  /** Of a table with measures. */
  partials: RunningPartials;
  /** Of a table with columns. Their origin is FEED.PARTITION.OFFSET.ORDINAL, so any owner writes the same ones. */
  rows: VersionedRow[];
  letters: DeadLetter[];
}

export type Contributions = Map<Lane, Contribution>;

function contributionOf({ lane, slice }: Reading, feed: string, engine: Engine, all: Contributions): Contribution {
  const held = all.get(lane) ?? {
    origin: `${feed}.${lane.partition}`,
    next: 0,
    records: 0,
    arrived: Infinity,
    measures: measuresOf(engine.revision),
    partials: new RunningPartials(),
    rows: [],
    letters: [],
  };
  all.set(lane, held);
  held.next = Math.max(held.next, slice.next);
  held.records += slice.count;
  for (let index = 0; index < slice.count; index++) held.arrived = Math.min(held.arrived, slice.times[index]!);
  return held;
}

function letterOf(slice: Slice, index: number, reason: string): DeadLetter {
  const { origin, line } = decodeEnvelope(partOf(slice, index, ENVELOPE)) ?? {};
  const raw = Buffer.from(partOf(slice, index, VALUE).subarray(0, MAX_RECORD_BYTES));
  return { offset: slice.offsets[index]!, arrived: slice.times[index]!, origin, line, reason, raw };
}

/** Adds the output that an engine made of the readings. Outputs may be added in any order. */
export function contribute(
  readings: Reading[],
  engine: Engine,
  output: BatchOutput,
  feed: string,
  all: Contributions,
): void {
  const shares = readings.map((reading) => contributionOf(reading, feed, engine, all));
  const shareOf = (position: number): number => Math.floor(position / SLICE_STRIDE);
  const offsetOf = (position: number): number => readings[shareOf(position)]!.slice.offsets[position % SLICE_STRIDE]!;
  for (const [position, reason] of output.rejections) {
    shares[shareOf(position)]!.letters.push(
      letterOf(readings[shareOf(position)]!.slice, position % SLICE_STRIDE, reason),
    );
  }
  if (engine.revision.shape.measures) {
    const { measures } = shares[0]!;
    const locate: Locate = (position) => [shares[shareOf(position)]!.origin, offsetOf(position)];
    eachMeasureRow(output.pieces, measures, locate, (share, time, key, partials, size) => {
      shares[share]!.partials.add({ time, key, partials, size }, measures);
    });
    return;
  }
  eachRecordRow(output.pieces, (position, ordinal, time, key, value) => {
    const [{ origin, rows }, offset] = [shares[shareOf(position)]!, offsetOf(position)];
    rows.push({ key, time, origin: `${origin}.${offset}.${ordinal}`, value, version: offset + 1 });
  });
}
