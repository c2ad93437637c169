/**
 * Turns a batch's output into speed rows. Any owner gets the same rows for the same prefix of a segment.
 *
 *   with measures   origin FEED.PARTITION.SEGMENT_START      value [revision, running partial, …]
 *   with columns    origin FEED.PARTITION.OFFSET.ORDINAL     value [revision, column, …]
 *
 * A row's version is the position up to which it counts.
 */
import type { RowBatch } from '../../backends/catalog/table-rows.ts';
import { SLICE_STRIDE } from '../../pipeline/decode/decoder.ts';
import type { Locate } from '../../pipeline/measures/measure.ts';
import { mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import { eachMeasureRow, eachRecordRow } from '../../pipeline/output-rows.ts';
import type { Revision } from '../../pipeline/plan.ts';
import type { Slice } from '../../pipeline/slice.ts';
import { measuresOf } from '../../pipeline/table-columns.ts';
import { BYTES_OF_A_PARTIAL } from '../../pipeline/limits.ts';
import type { Lane } from './lane.ts';

/** A slice of a batch, with where its rows go. */
export interface Share {
  lane: Lane;
  slice: Slice;
  /** FEED.PARTITION */
  origin: string;
  /** Undefined once the lane is lost. */
  rows: RowBatch | undefined;
}

function addRecords(pieces: string[][], shares: Share[], floor: number): void {
  eachRecordRow(pieces, (position, ordinal, time, key, value) => {
    const { slice, origin, rows } = shares[Math.floor(position / SLICE_STRIDE)]!;
    const index = position % SLICE_STRIDE;
    const offset = slice.offsets[index]!;
    if (time < floor) return;
    rows?.add({ key, time, origin: `${origin}.${offset}.${ordinal}`, value, version: offset + 1 }, slice.times[index]!);
  });
}

function addMeasures(pieces: string[][], shares: Share[], measures: TypedMeasure[], floor: number): void {
  const locate: Locate = (position) => {
    const { slice, origin } = shares[Math.floor(position / SLICE_STRIDE)]!;
    return [origin, slice.offsets[position % SLICE_STRIDE]!];
  };
  const touched = shares.map(() => new Map<string, { key: string; time: number; partials: Partials }>());
  eachMeasureRow(pieces, measures, locate, (share, time, key, more, size) => {
    if (time < floor) return;
    const { segment } = shares[share]!.lane;
    const name = `${time}${key}`;
    const partials = segment.partials.get(name);
    if (partials) mergePartials(partials, more, measures);
    else {
      segment.partials.set(name, more);
      segment.bytes += BYTES_OF_A_PARTIAL + name.length + 2 * size;
    }
    touched[share]!.set(name, { key, time, partials: partials ?? more });
  });
  for (const [share, { lane, slice, origin: lanePart, rows }] of shares.entries()) {
    const { start, revision } = lane.checkpoint;
    const origin = `${lanePart}.${start}`;
    const arrived = slice.times.subarray(0, slice.count).reduce((a, b) => Math.min(a, b), Infinity);
    for (const { key, time, partials } of touched[share]!.values()) {
      rows?.add({ key, time, origin, value: JSON.stringify([revision, ...partials]), version: slice.next }, arrived);
    }
  }
}

/** Rows before `floor` have expired. */
export function addSpeedRows(revision: Revision, pieces: string[][], shares: Share[], floor = -Infinity): void {
  if (revision.shape.measures) addMeasures(pieces, shares, measuresOf(revision), floor);
  else addRecords(pieces, shares, floor);
}
