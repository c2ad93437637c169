/**
 * The dead letters of a full rebuild. A record that the new logic accepts is simply not among them.
 *
 * Where history is incomplete, the former dead letters matter in two ways. One whose record is gone stays. And one that
 * is now accepted must be added to a range that is kept, since nothing else would ever count it there.
 */
import {
  readDeadLetters,
  writeDeadLetters,
  type DeadBatch,
  type DeadSegment,
} from '../../backends/catalog/dead-letters.ts';
import type { Store } from '../../backends/store/store.ts';
import { PARTITION_STRIDE, type Chunk, type PlacedLetter } from './chunk.ts';
import type { Remains } from './erasing.ts';

/** The offsets that share a storage partition. */
const SEGMENT_OFFSETS = 65_536;
const LETTERS_IN_A_WRITE = 100;

function positionOf({ partition, offset }: { partition: number; offset: number }): number {
  return partition * PARTITION_STRIDE + offset;
}

export class RebuiltLetters {
  private readonly store: Store;
  private readonly table: string;
  private readonly layer: string;
  private readonly keepsRanges: boolean;
  private readonly counts = new Map<string, number>();
  private formerSegments: DeadSegment[] = [];
  /** By feed, the former dead letters whose records have not been met yet, and whether each may be counted. */
  private readonly unmet = new Map<string, Map<number, boolean>>();

  constructor(store: Store, table: string, layer: string, keepsRanges: boolean) {
    this.store = store;
    this.table = table;
    this.layer = layer;
    this.keepsRanges = keepsRanges;
  }

  async loadFormer(segments: DeadSegment[]): Promise<void> {
    this.formerSegments = segments;
    for await (const [feed, letter] of this.former()) {
      if (!this.unmet.has(feed)) this.unmet.set(feed, new Map());
      this.unmet.get(feed)?.set(positionOf(letter), letter.mayBeCounted ?? false);
    }
  }

  /** Writes a chunk's dead letters. Returns the positions of its records that are known to be in no range so far. */
  async add(chunk: Chunk, letters: PlacedLetter[]): Promise<number[]> {
    const unmet = this.unmet.get(chunk.feed) ?? new Map<number, boolean>();
    const met = await chunk.holds(unmet.keys(), this.keepsRanges);
    const uncounted = new Set(met.filter((position) => unmet.get(position) === false));
    for (const position of met) unmet.delete(position);
    const isInDoubt = (letter: PlacedLetter): boolean => this.keepsRanges && !uncounted.has(positionOf(letter));
    await this.write(
      chunk.feed,
      letters.map((letter) => (isInDoubt(letter) ? { ...letter, mayBeCounted: true } : letter)),
    );
    return [...uncounted];
  }

  /** Copies the former dead letters whose records were not met, but for those of an erased key. */
  async finish(remains: Remains): Promise<void> {
    const waiting = new Map<string, PlacedLetter[]>();
    for await (const [feed, letter] of this.former()) {
      if (!this.unmet.get(feed)?.has(positionOf(letter)) || remains.mentions(feed, letter.raw)) continue;
      const letters = waiting.get(feed) ?? [];
      waiting.set(feed, letters);
      if (letters.push(letter) === LETTERS_IN_A_WRITE) await this.write(feed, letters.splice(0));
    }
    for (const [feed, letters] of waiting) await this.write(feed, letters);
  }

  private async *former(): AsyncGenerator<[string, PlacedLetter]> {
    for (const segment of this.formerSegments) {
      for await (const letter of readDeadLetters(this.store, this.table, segment)) {
        yield [segment.feed, { ...letter, partition: segment.partition }];
      }
    }
  }

  private async write(feed: string, letters: PlacedLetter[]): Promise<void> {
    const batches = new Map<string, DeadBatch>();
    for (const { partition, ...letter } of letters) {
      const start = letter.offset - (letter.offset % SEGMENT_OFFSETS);
      const name = `${feed}.${partition}.${start}`;
      const batch = batches.get(name) ?? {
        segment: { layer: this.layer, feed, partition, start, count: 0 },
        letters: [],
      };
      batch.segment.count = (this.counts.get(name) ?? 0) + 1;
      batch.letters.push(letter);
      this.counts.set(name, batch.segment.count);
      batches.set(name, batch);
    }
    await writeDeadLetters(this.store, this.table, [...batches.values()]);
  }
}
