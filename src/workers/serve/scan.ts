/** Reads the stored rows that a query may need, a stretch of time after another. */
import type { Head } from '../../backends/catalog/head.ts';
import { findRanges, type TimeSpan } from '../../backends/catalog/table-rows.ts';
import type { Row, RowFilter, Store } from '../../backends/store/store.ts';
import { encodeKey, keysStartingWith } from '../../pipeline/row-key.ts';
import type { Stored } from '../../pipeline/values.ts';
import { MAX_LOOKUPS } from './limits.ts';
import type { Query } from './query.ts';

export interface Stretch {
  rows: AsyncIterable<Row[]>;
  /** The times that later stretches may hold. Undefined after the last. */
  unread: TimeSpan | undefined;
}

interface Part extends TimeSpan {
  partition: string;
  keys: RowFilter['keys'];
}

/** The first stretch is short, so that a page of the newest or oldest rows reads little. Each later one is longer. */
const FIRST_STRETCH = 16;
const LONGEST_STRETCH = 256;

/** The combinations of leading key values that the filters allow. One empty combination means all keys. */
function keyPrefixes(where: Query['where'], keyWidth: number): Stored[][] {
  let prefixes: Stored[][] = [[]];
  for (let at = 0; at < keyWidth; at++) {
    const values = where.get(at);
    if (!values || prefixes.length * values.length > MAX_LOOKUPS) break;
    prefixes = prefixes.flatMap((prefix) => values.map((value) => [...prefix, value]));
  }
  return prefixes;
}

async function findParts(store: Store, head: Head, where: Query['where'], span: TimeSpan): Promise<Part[]> {
  const { name, shape } = head.plan;
  const searches = keyPrefixes(where, shape.key.length).flatMap((prefix) => {
    const key = prefix.length > 0 ? encodeKey(prefix) : undefined;
    const keys = key === undefined ? undefined : keysStartingWith(prefix, shape.key.length);
    return head.generations.map(async (generation) =>
      (await findRanges(store, name, generation, { span, key })).map((range) => ({ ...range, keys })),
    );
  });
  return (await Promise.all(searches)).flat();
}

async function* rowsOf(store: Store, table: string, parts: Part[], times: TimeSpan): AsyncGenerator<Row[]> {
  for (const keys of new Set(parts.map((part) => part.keys))) {
    const partitions = parts.filter((part) => part.keys === keys).map(({ partition }) => partition);
    yield* store.read(table, partitions, { keys, times });
  }
}

export async function* scan(
  store: Store,
  head: Head,
  { where, span, descending }: { where: Query['where']; span: TimeSpan; descending: boolean },
): AsyncGenerator<Stretch> {
  if (span.from >= span.to) return;
  const parts = (await findParts(store, head, where, span)).sort((a, b) =>
    descending ? b.to - a.to : a.from - b.from,
  );
  for (let first = 0, size = FIRST_STRETCH; first < parts.length; size = Math.min(2 * size, LONGEST_STRETCH)) {
    const rows = rowsOf(store, head.plan.name, parts.slice(first, (first += size)), span);
    const next = parts[first];
    yield { rows, unread: next && (descending ? { from: span.from, to: next.to } : { from: next.from, to: span.to }) };
  }
}
