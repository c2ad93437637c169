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
import { MEASURES, mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import type { Revision } from '../../pipeline/plan.ts';
import type { Slice } from '../../pipeline/slice.ts';
import { CELLS_IN_A_ROW } from '../../pipeline/sql/table-rows.ts';
import { measuresOf } from '../../pipeline/table-columns.ts';
import type { Lane } from './lane.ts';

/** A slice of a batch, with where its rows go. */
export interface Share {
  lane: Lane;
  slice: Slice;
  /** FEED.PARTITION */
  origin: string;
  rows: RowBatch;
}

/** What a map entry, its array and its strings take in V8 beyond their text. */
const BYTES_OF_AN_ENTRY = 160;

/**
 * Numbers the rows of each record from 0, in the order of their text, since SQL gives them in no fixed order. Only rows
 * with the same key and time need telling apart, so nearly all are 0.
 */
function ordinalsOf(cells: string[]): Int32Array {
  const count = cells.length / CELLS_IN_A_ROW;
  const ordinals = new Int32Array(count);
  const byRecord = new Map<number, number[]>();
  for (let row = 0; row < count; row++) {
    const position = Number(cells[row * CELLS_IN_A_ROW]);
    const rows = byRecord.get(position);
    if (rows) rows.push(row);
    else byRecord.set(position, [row]);
  }
  const compareCell = (a: number, b: number, cell: number): number => {
    const [left, right] = [cells[a * CELLS_IN_A_ROW + cell]!, cells[b * CELLS_IN_A_ROW + cell]!];
    return left === right ? 0 : left < right ? -1 : 1;
  };
  const compareName = (a: number, b: number): number => compareCell(a, b, 2) || compareCell(a, b, 1);
  for (const rows of byRecord.values()) {
    if (rows.length === 1 || (rows.length === 2 && compareName(rows[0]!, rows[1]!) !== 0)) continue;
    rows.sort((a, b) => compareName(a, b) || compareCell(a, b, 3));
    for (let at = 1; at < rows.length; at++) {
      if (compareName(rows[at - 1]!, rows[at]!) === 0) ordinals[rows[at]!] = ordinals[rows[at - 1]!]! + 1;
    }
  }
  return ordinals;
}

function addRecords(cells: string[], shares: Share[], floor: number): void {
  const ordinals = ordinalsOf(cells);
  for (let at = 0; at < cells.length; at += CELLS_IN_A_ROW) {
    const position = Number(cells[at]);
    const time = Number(cells[at + 1]);
    const { lane, slice, origin, rows } = shares[Math.floor(position / SLICE_STRIDE)]!;
    if (lane.lost || time < floor) continue;
    const offset = slice.offsets[position % SLICE_STRIDE]!;
    rows.add({
      key: cells[at + 2]!,
      time,
      origin: `${origin}.${offset}.${ordinals[at / CELLS_IN_A_ROW]}`,
      value: cells[at + 3]!,
      version: offset + 1,
    });
  }
}

function readPartials(text: string, measures: TypedMeasure[], locate: Locate): Partials {
  const partials = JSON.parse(text) as Partials;
  measures.forEach((measure, at) => {
    const partial = partials[at];
    if (partial) partials[at] = MEASURES[measure.function].anchor?.(partial, locate) ?? partial;
  });
  return partials;
}

function addMeasures(pieces: string[][], shares: Share[], measures: TypedMeasure[], floor: number): void {
  const locate: Locate = (position) => {
    const { slice, origin } = shares[Math.floor(position / SLICE_STRIDE)]!;
    return [origin, slice.offsets[position % SLICE_STRIDE]!];
  };
  const touched = shares.map(() => new Map<string, { key: string; time: number; partials: Partials }>());
  for (const cells of pieces) {
    for (let at = 0; at < cells.length; at += CELLS_IN_A_ROW) {
      const [share, time, key] = [Number(cells[at]), Number(cells[at + 1]), cells[at + 2]!];
      if (time < floor) continue;
      const { segment } = shares[share]!.lane;
      const name = `${time}${key}`;
      const more = readPartials(cells[at + 3]!, measures, locate);
      const partials = segment.partials.get(name);
      if (partials) mergePartials(partials, more, measures);
      else {
        segment.partials.set(name, more);
        segment.bytes += BYTES_OF_AN_ENTRY + name.length + 2 * cells[at + 3]!.length;
      }
      touched[share]!.set(name, { key, time, partials: partials ?? more });
    }
  }
  for (const [share, { lane, slice, origin: lanePart, rows }] of shares.entries()) {
    if (lane.lost) continue;
    const { start, revision } = lane.checkpoint;
    const origin = `${lanePart}.${start}`;
    for (const { key, time, partials } of touched[share]!.values()) {
      rows.add({ key, time, origin, value: JSON.stringify([revision, ...partials]), version: slice.next });
    }
  }
}

/** Rows before `floor` have expired. A lost lane gives none. */
export function addSpeedRows(revision: Revision, pieces: string[][], shares: Share[], floor = -Infinity): void {
  if (revision.shape.measures) addMeasures(pieces, shares, measuresOf(revision), floor);
  else for (const cells of pieces) addRecords(cells, shares, floor);
}
