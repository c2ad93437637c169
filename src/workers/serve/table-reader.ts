/** Answers a query of a table. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { readHead, type Head } from '../../backends/catalog/head.ts';
import { Shapes } from '../../backends/catalog/revisions.ts';
import { SteadyReads } from '../../backends/catalog/steady-read.ts';
import type { TimeSpan } from '../../backends/catalog/table-rows.ts';
import { generationsAfter, type View } from '../../backends/catalog/view.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import { toJson } from '../../pipeline/values.ts';
import type { WorkerContext } from '../worker.ts';
import { AsOfReads } from './as-of.ts';
import { MAX_QUERY_MILLIS } from '../query/limits.ts';
import { Merger } from '../query/merge.ts';
import { readLimit } from '../query/parameters.ts';
import { parseQuery, type Query } from '../query/query.ts';
import type { Page } from '../query/render.ts';
import { oldestShown } from '../query/expiry.ts';
import { RowDecoder } from '../query/row-decoder.ts';
import { scan } from '../query/scan.ts';
import { TopRows } from '../query/top-rows.ts';

export interface Answer extends Page {
  columns: TableColumn[];
  /** The batch view behind the answer, if there was one. */
  view: { generation: number; finishedAt: string } | null;
  /** The time before which rows were hidden as expired. */
  oldest: number;
}

/** Leaves out what has expired, and what lies before the cursor when the order is by time. */
function spanToRead(query: Query, oldest: number, order: ReturnType<TopRows['timeOrder']>): TimeSpan {
  const { from, to } = query.span;
  const span = { from: Math.max(from, oldest), to };
  if (order?.resumeAt === undefined) return span;
  const { buckets, hop } = query;
  if (order.descending) return { ...span, to: Math.min(to, buckets?.endOf(order.resumeAt) ?? order.resumeAt + 1) };
  return {
    ...span,
    from: Math.max(span.from, hop ? buckets!.windowStart(order.resumeAt, hop.millis) : order.resumeAt),
  };
}

export class TableReader {
  private readonly context: WorkerContext;
  private readonly shapes: Shapes;
  private readonly steady: SteadyReads;
  private readonly asOf: AsOfReads;
  private readonly now: () => number;

  constructor(context: WorkerContext, now: () => number = Date.now) {
    this.context = context;
    this.shapes = new Shapes(context.store);
    this.steady = new SteadyReads(context.store);
    this.asOf = new AsOfReads(context);
    this.now = now;
  }

  async query(table: string, parameters: URLSearchParams, gone?: AbortSignal): Promise<Answer> {
    const overdue = new AbortController();
    const message = `The query took more than ${MAX_QUERY_MILLIS / 1000} seconds. Narrow it with where, from and to.`;
    const timer = setTimeout(() => overdue.abort(new HeadraceError('query-too-large', message)), MAX_QUERY_MILLIS);
    const leave = (): void => overdue.abort(gone?.reason);
    gone?.addEventListener('abort', leave);
    try {
      return await this.steady.read(
        await this.headOf(table),
        (head, view) => this.read(head, view, parameters, overdue.signal),
        ({ oldest }, { expiredBefore = -Infinity }) => expiredBefore <= oldest,
      );
    } catch (error) {
      throw overdue.signal.aborted ? overdue.signal.reason : error;
    } finally {
      clearTimeout(timer);
      gone?.removeEventListener('abort', leave);
    }
  }

  private async headOf(table: string): Promise<Head> {
    const { store } = this.context;
    const [head, { tables }] = await Promise.all([readHead(store, table), readDirectory(store)]);
    const names = tables.map(({ name }) => name);
    if (head && names.includes(table)) return head;
    throw new HeadraceError('not-found', `No table "${table}". ${hint(table, names)}`);
  }

  private async read(head: Head, view: View, parameters: URLSearchParams, signal: AbortSignal): Promise<Answer> {
    const { name: table, shape } = head.plan;
    const query = parseQuery(parameters, head, this.now());
    const top = new TopRows(query, readLimit(parameters), parameters);
    const merger = new Merger(query, shape, (row) => top.add(row));
    const decoder = new RowDecoder(this.shapes, shape);
    const order = top.timeOrder(query.timeAt);
    const oldest = oldestShown(head, this.now());
    const span = spanToRead(query, oldest, order);
    const layers = { table, keyWidth: shape.key.length, view, generations: generationsAfter(view, head) };
    const stretches =
      query.asOf === undefined
        ? scan(this.context.store, layers, { where: query.where, span, descending: order?.descending ?? false })
        : [{ rows: this.asOf.rows(head, view, { span, arrivedBy: query.asOf }, signal), unread: undefined }];
    for await (const { rows, unread } of stretches) {
      for await (const page of rows) {
        signal.throwIfAborted();
        await decoder.each(page, (row, values) => merger.add(row, values));
      }
      merger.release(unread);
      if (order && unread && top.isSettled(unread, query.buckets)) break;
    }
    const { rows, next } = top.page();
    const columns = query.result;
    const cells = rows.map((row) => columns.map((column, at) => toJson(row[at] ?? null, column)));
    const isUsed = view.number > 0 && query.asOf === undefined;
    const used = isUsed ? { generation: view.number, finishedAt: new Date(view.finishedAt).toISOString() } : null;
    return { columns, names: columns.map(({ name }) => name), rows: cells, next, view: used, oldest };
  }
}
