/** Merges stored rows into a query's rows: repeated ids into one record, and partials and records into groups. */
import type { TimeSpan } from '../../backends/catalog/table-rows.ts';
import type { Row } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { MEASURES, mergePartials, type Partials, type TypedMeasure } from '../../pipeline/measures/measures.ts';
import { comparatorOf } from '../../pipeline/ordering.ts';
import type { TableShape } from '../../pipeline/plan.ts';
import { decodeKey } from '../../pipeline/row-key.ts';
import type { Stored } from '../../pipeline/values.ts';
import { acrossKeys } from './across-keys.ts';
import { windowsOf, type Group } from './hopping.ts';
import { MAX_QUERY_BYTES } from './limits.ts';
import type { Query } from './query.ts';
import { firstOfEachInterval } from './row-order.ts';
import { sizeOf, type ResultRow } from './top-rows.ts';

/** A stored row, with its values in the order of the table's present columns. */
interface DecodedRow {
  key: string;
  time: number;
  origin: string;
  /** In the order of `Query.stored`. Measures are partials. */
  cells: Partials;
}

/** Something held until no unread row can change it. */
interface Held extends TimeSpan {
  bytes: number;
}

const BYTES_OF_AN_ENTRY = 200;

/** Pads the numbers of FEED.PARTITION.OFFSET.ORDINAL, so that text order is the order of the log. */
function sortableOrigin(origin: string): string {
  const [feed, partition, offset = '', ordinal = ''] = origin.split('.');
  return `${feed}.${partition}.${offset.padStart(16, '0')}.${ordinal.padStart(8, '0')}`;
}

export class Merger {
  private readonly query: Query;
  private readonly emit: (row: ResultRow) => void;
  private readonly measures: TypedMeasure[];
  /** Where the partials start among a row's cells. Undefined for a table with columns. */
  private readonly partialsAt: number | undefined;
  private readonly idAt: number | undefined;
  private readonly keyWidth: number;
  private readonly hasTime: boolean;
  /** Whether a row's key names its group. */
  private readonly isByKey: boolean;
  private readonly records = new Map<string, Held & { row: DecodedRow }>();
  private readonly groups = new Map<string, Held & Group>();
  private bytes = 0;

  constructor(query: Query, shape: TableShape, emit: (row: ResultRow) => void) {
    this.query = query;
    this.emit = emit;
    this.measures = (query.grouping?.measures ?? []) as TypedMeasure[];
    this.partialsAt = shape.measures && query.stored.length - shape.measures.length;
    this.idAt = shape.id === undefined ? undefined : query.stored.findIndex(({ name }) => name === shape.id);
    this.keyWidth = shape.key.length;
    this.hasTime = shape.time !== undefined;
    const grouped = query.grouping?.columns ?? [];
    this.isByKey = grouped.length === this.keyWidth && grouped.every((at) => at < this.keyWidth);
  }

  /** `values` are in the order of the table's present columns or measures. */
  add({ key, time, origin }: Row, values: Partials): void {
    const row = { key, time, origin, cells: [...decodeKey(key), ...(this.hasTime ? [String(time)] : []), ...values] };
    const id = this.idAt === undefined ? null : row.cells[this.idAt];
    // Other columns are filtered after repeats are settled, or a filter could bring back a record that was replaced.
    if (!this.passes(row, 0, this.keyWidth)) return;
    if (typeof id !== 'string') return this.addSettled(row, row.origin);
    const name = `${row.time}${row.key}${id}`;
    const held = this.records.get(name);
    if (!held) this.hold(this.records, name, { row, from: row.time, to: row.time + 1, bytes: sizeOf(row.cells) });
    else if (sortableOrigin(row.origin) > sortableOrigin(held.row.origin)) held.row = row;
  }

  /** Takes over the partials of a row that has passed the filters. `cells` hold the columns that it is grouped by. */
  addTotal(key: string, cells: Stored[], time: number, partials: Partials): void {
    const { buckets } = this.query;
    const from = buckets?.startOf(time) ?? -Infinity;
    const own = this.isByKey ? key : JSON.stringify(this.valuesOf(cells));
    const name = buckets ? `${from}${own}` : own;
    const group = this.groups.get(name);
    if (group) return mergePartials(group.partials, partials, this.measures);
    const values = this.valuesOf(cells);
    const bytes = sizeOf(values) + sizeOf(partials);
    this.hold(this.groups, name, { values, partials, from, to: buckets?.endOf(time) ?? Infinity, bytes });
  }

  /** Names the group of a key that passes the filters. Undefined when every key passes, and is its own group. */
  get classify(): ((key: Stored[]) => string | undefined) | undefined {
    if (this.isByKey && this.query.where.size === 0) return undefined;
    return (cells) => (this.passes({ cells }, 0, this.keyWidth) ? JSON.stringify(this.valuesOf(cells)) : undefined);
  }

  /** Emits all that lies outside the times that are still unread. */
  release(unread: TimeSpan | undefined): void {
    for (const { row } of this.take(this.records, unread)) this.addSettled(row, undefined);
    const { buckets, hop, grouping, top } = this.query;
    if (hop && unread) return;
    const groups = this.take(this.groups, unread);
    let rows = this.finish(hop ? windowsOf(groups, { ...hop, buckets: buckets! }, this.measures) : groups);
    if (grouping?.across) rows = acrossKeys(rows, this.query);
    if (top !== undefined) rows = firstOfEachInterval(rows, this.query, top);
    for (const row of rows) this.emit(row);
  }

  private *finish(groups: Iterable<Group>): Generator<ResultRow> {
    const { buckets, hop } = this.query;
    for (const { values, from, partials } of groups) {
      const row = buckets ? [...values, String(from)] : [...values];
      if (hop) row.push(String(buckets!.windowStart(from, hop.millis)), String(buckets!.endOf(from)));
      this.measures.forEach((measure, at) =>
        row.push(MEASURES[measure.function].finish(partials[at] ?? null, measure)),
      );
      yield row;
    }
  }

  private passes({ cells }: Pick<DecodedRow, 'cells'>, first: number, end: number): boolean {
    for (const [at, allowed] of this.query.where) {
      if (at < first || at >= end) continue;
      const cell = cells[at] as Stored;
      const compare = comparatorOf(this.query.stored[at]!.type);
      if (cell === null || !allowed.some((value) => compare(cell, value!) === 0)) return false;
    }
    return true;
  }

  /** A record with an id has no origin of its own: it keeps its place in the order when a repeat replaces it. */
  private addSettled(row: DecodedRow, origin: string | undefined): void {
    if (!this.passes(row, this.keyWidth, Infinity)) return;
    const cells = row.cells as Stored[];
    if (!this.query.grouping)
      return this.emit([...cells, origin === undefined ? `#${cells[this.idAt!]}` : sortableOrigin(origin)]);
    this.addTotal(row.key, cells, row.time, this.partialsAt === undefined ? ['1'] : row.cells.slice(this.partialsAt));
  }

  private valuesOf(cells: Stored[]): Stored[] {
    return this.query.grouping!.columns.map((at) => cells[at] ?? null);
  }

  private hold<T extends Held>(held: Map<string, T>, name: string, entry: T): void {
    entry.bytes += BYTES_OF_AN_ENTRY + name.length;
    held.set(name, entry);
    this.bytes += entry.bytes;
    if (this.bytes <= MAX_QUERY_BYTES) return;
    throw new HeadraceError(
      'query-too-large',
      `The query needs more than ${MAX_QUERY_BYTES / 2 ** 20} MiB at once. Narrow it with where, from and to, or group by fewer columns.`,
    );
  }

  private *take<T extends Held>(held: Map<string, T>, unread: TimeSpan | undefined): Generator<T> {
    for (const [name, entry] of held) {
      if (unread && entry.to > unread.from && entry.from < unread.to) continue;
      held.delete(name);
      this.bytes -= entry.bytes;
      yield entry;
    }
  }
}
