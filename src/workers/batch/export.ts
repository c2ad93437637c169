/** Writes a view's rows as one file. It is made aside, and put in place whole. */
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Archive } from '../../backends/archive/archive.ts';
import type { Head } from '../../backends/catalog/head.ts';
import { Shapes } from '../../backends/catalog/revisions.ts';
import { addTo, ALL_TIME, type TimeSpan } from '../../backends/catalog/table-rows.ts';
import { viewRanges, type View } from '../../backends/catalog/view.ts';
import type { Row, Store } from '../../backends/store/store.ts';
import type { Export } from '../../crds/batch-view.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { MAX_ROW_BYTES } from '../../pipeline/limits.ts';
import type { Column } from '../../pipeline/plan.ts';
import { identifier, literal } from '../../pipeline/sql/quote.ts';
import { firstLineOf, Sandbox } from '../../pipeline/sql/sandbox.ts';
import { toJson } from '../../pipeline/values.ts';
import { Merger } from '../query/merge.ts';
import { parseQuery, type Query } from '../query/query.ts';
import { csvLines } from '../query/render.ts';
import { oldestShown } from '../query/expiry.ts';
import { RowDecoder } from '../query/row-decoder.ts';
import type { ResultRow } from '../query/top-rows.ts';

async function* resultRows(
  store: Store,
  head: Head,
  view: View,
  query: Query,
  signal: AbortSignal,
): AsyncGenerator<ResultRow[]> {
  const { name: table, shape } = head.plan;
  const ready: ResultRow[] = [];
  const merger = new Merger(query, shape, (row) => ready.push(row));
  const decoder = new RowDecoder(new Shapes(store), shape);
  const span = { ...ALL_TIME, from: oldestShown(head, Date.now()) };
  for (const rows of scanByShard(store, table, view, span)) {
    for await (const page of rows) {
      signal.throwIfAborted();
      await decoder.each(page, (row, values) => merger.add(row, values));
      yield ready.splice(0);
    }
    merger.release(undefined);
    yield ready.splice(0);
  }
}

/** All the rows of one key and time are in one range and shard, so each of those can be merged alone. */
function* scanByShard(store: Store, table: string, view: View, times: TimeSpan): Generator<AsyncIterable<Row[]>> {
  const groups = new Map<string, string[]>();
  const ranges = viewRanges(view, { span: times }).sort((a, b) => a.range - b.range || a.shard - b.shard);
  for (const { range, shard, partition } of ranges) addTo(groups, `${range}/${shard}`, partition);
  for (const partitions of groups.values()) yield store.read(table, partitions, { times });
}

function typedSql({ type, scale = 0 }: Column, text: string): string {
  switch (type) {
    case 'timestamp':
      return `make_timestamp(${text}::bigint)::timestamptz`;
    case 'decimal':
      return `${text}::decimal(38, ${scale})`;
    default:
      return `${text}::${{ string: 'varchar', integer: 'bigint', float: 'double', boolean: 'boolean', json: 'json' }[type]}`;
  }
}

async function toParquet(lines: string, target: string, columns: Column[], folder: string): Promise<void> {
  const sandbox = await Sandbox.open({ directories: [folder], timeMillis: Infinity });
  const values = columns.map((column, at) => `${typedSql(column, `cells[${at + 1}]`)} as ${identifier(column.name)}`);
  const options = `format = 'newline_delimited', columns = {cells: 'varchar[]'}, maximum_object_size = ${8 * MAX_ROW_BYTES}`;
  try {
    await sandbox.rows(
      `copy (select ${values.join(', ')} from read_json(${literal(lines)}, ${options})) to ${literal(target)} (format parquet, compression zstd)`,
    );
  } catch (cause) {
    throw new HeadraceError('export-failed', `The rows do not fit Parquet: ${firstLineOf(cause)}`, { cause });
  } finally {
    sandbox.close();
  }
}

export interface ExportOptions {
  format: Export['format'];
  target: Archive;
  /** Throws if the run has been overtaken, so that an old file does not replace a newer one. */
  confirm: () => Promise<unknown>;
  signal: AbortSignal;
}

export async function exportView(store: Store, head: Head, view: View, options: ExportOptions): Promise<void> {
  const { format, target, signal } = options;
  const query = parseQuery(new URLSearchParams(), head);
  const columns = query.result;
  const asText = (rows: ResultRow[]): string =>
    format === 'csv'
      ? csvLines(rows.map((row) => columns.map((column, at) => toJson(row[at] ?? null, column))))
      : rows.map((row) => `${JSON.stringify({ cells: row.slice(0, columns.length) })}\n`).join('');
  const folder = await mkdtemp(join(tmpdir(), 'headrace-export-'));
  const [lines, parquet] = [join(folder, 'lines'), join(folder, 'rows.parquet')];
  try {
    const file = await open(lines, 'w');
    try {
      if (format === 'csv') await file.writeFile(`${columns.map(({ name }) => name).join(',')}\n`);
      for await (const rows of resultRows(store, head, view, query, signal)) await file.writeFile(asText(rows));
    } finally {
      await file.close();
    }
    if (format === 'parquet') await toParquet(lines, parquet, columns, folder);
    await options.confirm();
    await target.put(`${head.plan.name}.${format}`, format === 'csv' ? lines : parquet, signal);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
