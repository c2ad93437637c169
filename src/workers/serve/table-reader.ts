/** Answers a query of a table. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { readHead, type Head } from '../../backends/catalog/head.ts';
import { Revisions } from '../../backends/catalog/revisions.ts';
import type { TimeSpan } from '../../backends/catalog/table-rows.ts';
import type { Row, Store } from '../../backends/store/store.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Partials } from '../../pipeline/measures/measures.ts';
import { decodeKey } from '../../pipeline/row-key.ts';
import { valueNames, type TableColumn } from '../../pipeline/table-columns.ts';
import { toJson } from '../../pipeline/values.ts';
import { MAX_QUERY_MILLIS } from './limits.ts';
import { Merger, type DecodedRow } from './merge.ts';
import { readLimit } from './parameters.ts';
import { parseQuery, type Query } from './query.ts';
import type { Page } from './render.ts';
import { oldestShown } from './retention.ts';
import { scan } from './scan.ts';
import { TopRows } from './top-rows.ts';

export interface Answer extends Page {
  columns: TableColumn[];
}

/** Leaves out what has expired, and what lies before the cursor when the order is by time. */
function spanToRead(query: Query, oldest: number, order: ReturnType<TopRows['timeOrder']>): TimeSpan {
  const { from, to } = query.span;
  const span = { from: Math.max(from, oldest), to };
  if (order?.resumeAt === undefined) return span;
  return order.descending
    ? { ...span, to: Math.min(to, order.resumeAt + (query.grouping?.intervalMicros ?? 1)) }
    : { ...span, from: Math.max(span.from, order.resumeAt) };
}

export class TableReader {
  private readonly store: Store;
  private readonly revisions: Revisions;
  private readonly now: () => number;

  constructor(store: Store, now: () => number = Date.now) {
    this.store = store;
    this.revisions = new Revisions(store);
    this.now = now;
  }

  async query(table: string, parameters: URLSearchParams, signal?: AbortSignal): Promise<Answer> {
    const deadline = this.now() + MAX_QUERY_MILLIS;
    const check = (): void => {
      signal?.throwIfAborted();
      if (this.now() <= deadline) return;
      const message = `The query took more than ${MAX_QUERY_MILLIS / 1000} seconds. Narrow it with where, from and to.`;
      throw new HeadraceError('query-too-large', message);
    };
    for (let head = await this.headOf(table); ; check()) {
      const oldest = oldestShown(head, this.now());
      const answer = await this.read(head, oldest, parameters, check);
      // Rows are deleted only after the head says so. If it has not, nothing went missing during the read.
      head = (await readHead(this.store, table))!;
      if ((head.expiredBefore ?? -Infinity) <= oldest) return answer;
    }
  }

  private async headOf(table: string): Promise<Head> {
    const [head, { tables }] = await Promise.all([readHead(this.store, table), readDirectory(this.store)]);
    const names = tables.map(({ name }) => name);
    if (head && names.includes(table)) return head;
    throw new HeadraceError('not-found', `No table "${table}". ${hint(table, names)}`);
  }

  private async read(head: Head, oldest: number, parameters: URLSearchParams, check: () => void): Promise<Answer> {
    const { shape } = head.plan;
    const query = parseQuery(parameters, head);
    const top = new TopRows(query, shape.key.length, readLimit(parameters), parameters);
    const merger = new Merger(query, shape, (row) => top.add(row));
    const order = top.timeOrder(query.timeAt);
    const wanted = {
      where: query.where,
      span: spanToRead(query, oldest, order),
      descending: order?.descending ?? false,
    };
    const places = new Map<string, number[]>();
    for await (const { rows, unread } of scan(this.store, head, wanted)) {
      for await (const page of rows) {
        for (const row of await this.decode(page, head, places)) merger.add(row);
        check();
      }
      merger.release(unread);
      if (order && unread && top.isSettled(unread, query.grouping?.intervalMicros)) break;
    }
    const { rows, next } = top.page();
    const columns = query.result;
    const cells = rows.map((row) => columns.map((column, at) => toJson(row[at] ?? null, column)));
    return { columns, names: columns.map(({ name }) => name), rows: cells, next };
  }

  /** `places` remembers, for each revision, where its rows keep each of the table's present values. */
  private async decode(page: Row[], { plan: { shape } }: Head, places: Map<string, number[]>): Promise<DecodedRow[]> {
    const decoded: DecodedRow[] = [];
    for (const { key, time, origin, value } of page) {
      const packed = JSON.parse(value) as [string, ...Partials];
      let found = places.get(packed[0]);
      if (!found) {
        const names = valueNames((await this.revisions.load(packed[0])).shape);
        places.set(packed[0], (found = valueNames(shape).map((name) => names.indexOf(name))));
      }
      const cells: Partials = decodeKey(key);
      if (shape.time) cells.push(String(time));
      for (const at of found) cells.push(at < 0 ? null : (packed[at + 1] ?? null));
      decoded.push({ key, time, origin, cells });
    }
    return decoded;
  }
}
