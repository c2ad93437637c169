/**
 * A table's merged partials in memory, by bucket and key. Keys are numbered, and counts and sums of integers are numbers
 * for as long as those are exact, so that adding a window up is a plain loop.
 */
import type { Partial } from '../../../pipeline/measures/measure.ts';
import { MEASURES, type Partials, type TypedMeasure } from '../../../pipeline/measures/measures.ts';
import { decodeKey } from '../../../pipeline/row-key.ts';
import type { Stored } from '../../../pipeline/values.ts';

type Cell = number | Partial | null;

export interface Bucket {
  /** By a key's number, its place in `ids`. */
  places: Map<number, number>;
  ids: number[];
  /** The measures of each key, one key after another. */
  cells: Cell[];
}

/** The buckets of one range of time, which are loaded and dropped together. */
export interface Tile {
  buckets: Map<number, Bucket>;
  bytes: number;
  usedAt: number;
}

export interface Key {
  text: string;
  values: Stored[];
  uses: number;
}

/** Names the group of a key, or gives undefined to leave the key out. */
export type Classify = (values: Stored[]) => string | undefined;

const BYTES = { tile: 300, bucket: 400, key: 200, entry: 56, number: 8, text: 24 };
const SAFE_DIGITS = 15;
const LEFT_OUT = -1;

function bytesOf(cell: Cell): number {
  if (cell === null || typeof cell === 'number') return BYTES.number;
  if (typeof cell === 'string') return BYTES.text + 2 * cell.length;
  return cell.reduce<number>((sum, part) => sum + bytesOf(part), 2 * BYTES.text);
}

export class Totals {
  /** An estimate. */
  bytes = 0;
  private readonly measures: TypedMeasure[];
  private readonly isWhole: boolean[];
  private readonly ids = new Map<string, number>();
  private readonly keys: (Key | undefined)[] = [];
  private readonly freeIds: number[] = [];

  constructor(measures: TypedMeasure[]) {
    this.measures = measures;
    this.isWhole = measures.map(({ type, function: kind }) => type === 'integer' && ['count', 'sum'].includes(kind));
  }

  newTile(now: number): Tile {
    this.bytes += BYTES.tile;
    return { buckets: new Map(), bytes: BYTES.tile, usedAt: now };
  }

  add(tile: Tile, time: number, key: string, partials: Partials): void {
    let grown = 0;
    let bucket = tile.buckets.get(time);
    if (!bucket) {
      tile.buckets.set(time, (bucket = { places: new Map(), ids: [], cells: [] }));
      grown += BYTES.bucket;
    }
    const id = this.ids.get(key) ?? this.enter(key);
    let place = bucket.places.get(id);
    const width = this.measures.length;
    if (place === undefined) {
      bucket.places.set(id, (place = bucket.ids.push(id) - 1));
      for (let at = 0; at < width; at++) bucket.cells.push(null);
      this.keys[id]!.uses++;
      grown += BYTES.entry + width * BYTES.number;
    }
    for (let at = 0; at < width; at++) {
      const given = partials[at] ?? null;
      const isSmall = this.isWhole[at] && given !== null && given.length <= SAFE_DIGITS;
      const held = bucket.cells[place * width + at] as Cell;
      const merged = this.merge(held, isSmall ? Number(given) : given, at);
      bucket.cells[place * width + at] = merged;
      grown += bytesOf(merged) - bytesOf(held);
    }
    tile.bytes += grown;
    this.bytes += grown;
  }

  release(tile: Tile): void {
    this.bytes -= tile.bytes;
    for (const { ids } of tile.buckets.values()) {
      for (const id of ids) {
        const key = this.keys[id]!;
        if (--key.uses > 0) continue;
        this.bytes -= BYTES.key + 4 * key.text.length;
        this.ids.delete(key.text);
        this.keys[id] = undefined;
        this.freeIds.push(id);
      }
    }
  }

  /**
   * Adds up each list of buckets, and visits every group in it with one of the group's keys. Without `classify`, each
   * key is a group.
   */
  sum(
    lists: Map<number, Bucket[]>,
    classify: Classify | undefined,
    visit: (time: number, key: Key, partials: Partials) => void,
  ): void {
    const width = this.measures.length;
    const leaderOf = classify && this.leaders(classify);
    // One more than each key's place among the sums, so that 0 means none.
    const places = new Int32Array(this.keys.length);
    for (const [time, buckets] of lists) {
      const { ids: seen, cells: sums } = this.sumOf(buckets, places, leaderOf);
      seen.forEach((id, to) => {
        places[id] = 0;
        const partials = sums.slice(to * width, (to + 1) * width);
        visit(time, this.keys[id]!, partials.map(asPartial));
      });
    }
  }

  private sumOf(buckets: Bucket[], places: Int32Array, leaderOf?: (id: number) => number): Omit<Bucket, 'places'> {
    const width = this.measures.length;
    const seen: number[] = [];
    const sums: Cell[] = [];
    for (const { ids, cells } of buckets) {
      for (let from = 0; from < ids.length; from++) {
        const id = leaderOf ? leaderOf(ids[from]!) : ids[from]!;
        if (id === LEFT_OUT) continue;
        const to = (places[id]! - 1) * width;
        if (to < 0) places[id] = seen.push(id);
        for (let at = 0; at < width; at++) {
          const cell = cells[from * width + at] as Cell;
          if (to < 0) sums.push(cell);
          else sums[to + at] = this.merge(sums[to + at] as Cell, cell, at);
        }
      }
    }
    return { ids: seen, cells: sums };
  }

  /** Gives the first key that was seen of a key's group. */
  private leaders(classify: Classify): (id: number) => number {
    const groups = new Map<string | undefined, number>([[undefined, LEFT_OUT]]);
    const known = new Array<number | undefined>(this.keys.length);
    return (id) => {
      if (known[id] !== undefined) return known[id];
      const name = classify(this.keys[id]!.values);
      if (!groups.has(name)) groups.set(name, id);
      return (known[id] = groups.get(name)!);
    };
  }

  private merge(a: Cell, b: Cell, at: number): Cell {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a + b) <= Number.MAX_SAFE_INTEGER) return a + b;
    if (a === null || b === null) return a ?? b;
    const measure = this.measures[at]!;
    return MEASURES[measure.function].merge(asPartial(a)!, asPartial(b)!, measure);
  }

  private enter(text: string): number {
    const id = this.freeIds.pop() ?? this.keys.length;
    this.keys[id] = { text, values: decodeKey(text), uses: 0 };
    this.ids.set(text, id);
    this.bytes += BYTES.key + 4 * text.length;
    return id;
  }
}

function asPartial(cell: Cell): Partial | null {
  return typeof cell === 'number' ? String(cell) : cell;
}
