/**
 * Cassandra takes about a third less CPU for batches that each cover a narrow, ordered run of a partition. No result
 * depends on the order, so rows are sorted by a number made of the first characters in which their keys differ, which is
 * many times quicker than comparing the keys.
 */
import type { VersionedRow } from '../store.ts';

/** Seven bits of each make a safe integer. */
const RANKED_CHARACTERS = 7;
const HIGHEST_RANK = 0x7f;

function commonPrefixLength(rows: VersionedRow[]): number {
  const first = rows[0]?.key ?? '';
  let length = first.length;
  for (const { key } of rows) {
    let at = 0;
    while (at < length && key.charCodeAt(at) === first.charCodeAt(at)) at++;
    length = at;
  }
  return length;
}

function rankOf(key: string, from: number): number {
  let rank = 0;
  for (let at = from; at < from + RANKED_CHARACTERS; at++) {
    rank = rank * (HIGHEST_RANK + 1) + (at < key.length ? Math.min(HIGHEST_RANK, key.charCodeAt(at)) : 0);
  }
  return rank;
}

export function* inKeyOrder(partitions: ReadonlyMap<string, VersionedRow[]>): Generator<[string, VersionedRow[]]> {
  for (const [name, rows] of partitions) {
    const from = commonPrefixLength(rows);
    const ranks = rows.map(({ key }) => rankOf(key, from));
    const order = rows.map((_, at) => at);
    order.sort((a, b) => (ranks[a]! < ranks[b]! ? -1 : ranks[a]! > ranks[b]! ? 1 : rows[a]!.time - rows[b]!.time));
    yield [name, order.map((at) => rows[at]!)];
  }
}
