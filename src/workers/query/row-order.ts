/** The order of a query's rows, which is total, and the first few of each interval in it. */
import { comparatorOf } from '../../pipeline/ordering.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import type { Query } from './query.ts';
import type { ResultRow } from './top-rows.ts';

export interface Term {
  at: number;
  descending: boolean;
  type: TableColumn['type'];
}

/** The user's order, made total by the time, the key or groups, and a record's identity. */
export function termsOf({ order, timeAt, result, grouping, keyWidth }: Query): Term[] {
  const tieBreaks = [
    ...(timeAt === undefined ? [] : [timeAt]),
    ...Array(keyWidth).keys(),
    ...(grouping ? [] : [result.length]),
  ].filter((at) => !order.some((term) => term.at === at));
  return [...order, ...tieBreaks.map((at) => ({ at, descending: false }))].map((term) => ({
    ...term,
    type: result[term.at]?.type ?? 'string',
  }));
}

/** Nulls come last in either direction. */
export function compareRows(terms: Term[], a: ResultRow, b: ResultRow): number {
  for (const { at, descending, type } of terms) {
    const left = a[at] ?? null;
    const right = b[at] ?? null;
    if (left === right) continue;
    if (left === null || right === null) return left === null ? 1 : -1;
    const order = comparatorOf(type)(left, right);
    if (order !== 0) return descending ? -order : order;
  }
  return 0;
}

/** `rows` are those of whole intervals. */
export function* firstOfEachInterval(rows: Iterable<ResultRow>, query: Query, count: number): Generator<ResultRow> {
  const terms = termsOf(query);
  const trim = (kept: ResultRow[]): unknown => kept.sort((a, b) => compareRows(terms, a, b)).splice(count);
  const intervals = new Map<unknown, { kept: ResultRow[]; last?: ResultRow }>();
  for (const row of rows) {
    const time = query.timeAt === undefined ? null : row[query.timeAt];
    let interval = intervals.get(time);
    if (!interval) intervals.set(time, (interval = { kept: [] }));
    if (interval.last && compareRows(terms, row, interval.last) > 0) continue;
    if (interval.kept.push(row) < 2 * count) continue;
    trim(interval.kept);
    interval.last = interval.kept.at(-1);
  }
  for (const { kept } of intervals.values()) {
    trim(kept);
    yield* kept;
  }
}
