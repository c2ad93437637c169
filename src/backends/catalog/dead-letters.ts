/**
 * Dead letters are stored like speed rows: by generation, feed, partition and segment, with a value that any owner would
 * write. Each source has an index with a row for each segment that has any, which holds their running count.
 */
import { compareText } from '../../pipeline/ordering.ts';
import type { Store, VersionedRow } from '../store/store.ts';

export const DEAD_LETTERS_TABLE = '_dead_letters';

export interface DeadLetter {
  offset: number;
  /** Milliseconds since 1970. */
  arrived: number;
  /** Both are absent on a record that came without an envelope. */
  origin?: string;
  line?: number;
  reason: string;
  raw: Buffer;
}

export interface DeadSegment {
  job: string;
  feed: string;
  incarnation: string;
  generation: number;
  partition: number;
  start: number;
  count: number;
}

const OFFSET_DIGITS = 16;

function offsetKey(offset: number): string {
  return String(offset).padStart(OFFSET_DIGITS, '0');
}

function lettersPartition({ generation, feed, partition, start }: DeadSegment): string {
  return `speed/${generation}/${feed}/${partition}/${start}`;
}

/** `segment.count` includes `letters`, and `position` is the one up to which it counts. */
export async function writeDeadLetters(
  store: Store,
  source: string,
  batches: { segment: DeadSegment; letters: DeadLetter[]; position: number }[],
): Promise<void> {
  if (batches.length === 0) return;
  const entries = batches.map(({ segment, position }): VersionedRow => {
    const origin = `${segment.generation}.${segment.partition}`;
    return { key: segment.feed, time: segment.start, origin, value: JSON.stringify(segment), version: position };
  });
  await store.write(DEAD_LETTERS_TABLE, new Map([[`index/${source}`, entries]]));
  const rowsOf = (letters: DeadLetter[]): VersionedRow[] =>
    letters.map(({ offset, arrived, raw, ...rest }) => {
      const value = JSON.stringify({ ...rest, raw: raw.toString('base64') });
      return { key: offsetKey(offset), time: arrived, origin: '', value, version: 1 };
    });
  await store.write(
    DEAD_LETTERS_TABLE,
    new Map(batches.map(({ segment, letters }) => [lettersPartition(segment), rowsOf(letters)])),
  );
}

/** In the order of incarnation, partition and start. */
export async function readDeadSegments(store: Store, source: string): Promise<DeadSegment[]> {
  const segments: DeadSegment[] = [];
  for await (const page of store.read(DEAD_LETTERS_TABLE, [`index/${source}`])) {
    for (const { value } of page) segments.push(JSON.parse(value) as DeadSegment);
  }
  return segments.sort(
    (a, b) => compareText(a.incarnation, b.incarnation) || a.partition - b.partition || a.start - b.start,
  );
}

/** In the order of their offsets, from `from` on. */
export async function* readDeadLetters(store: Store, segment: DeadSegment, from: number): AsyncGenerator<DeadLetter> {
  const keys = { from: offsetKey(from), to: ':' };
  for await (const page of store.read(DEAD_LETTERS_TABLE, [lettersPartition(segment)], { keys })) {
    for (const { key, time, value } of page) {
      const { raw, ...rest } = JSON.parse(value) as Pick<DeadLetter, 'origin' | 'line' | 'reason'> & { raw: string };
      yield { offset: Number(key), arrived: time, ...rest, raw: Buffer.from(raw, 'base64') };
    }
  }
}
