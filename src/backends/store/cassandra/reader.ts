/** Reads partitions side by side, a page of each at a time. */
import type { types } from 'cassandra-driver';
import { sizeOf } from '../batches.ts';
import type { Row, RowFilter, Store } from '../store.ts';
import { tableName } from './names.ts';
import type { Session } from './session.ts';

const PARTITIONS_AT_ONCE = 16;

/** Cassandra counts a page in rows, so the count follows the size of the rows last seen in the table. */
const PAGE = { size: 1024 * 1024, firstRows: 32, fewestRows: 2, mostRows: 5000 };

interface Cursor {
  partition: string;
  pageState?: string;
}

export function cassandraReader(session: Session, keyspace: string): Store['read'] {
  const pageRows = new Map<string, number>();

  async function fetch(table: string, cursor: Cursor, filter: RowFilter): Promise<{ rows: Row[]; next?: Cursor }> {
    const { condition, values } = sliceOf(filter);
    const result = await session.run(table, ({ client }) =>
      client.execute(
        `SELECT key, time, origin, value FROM ${keyspace}.${tableName(table)} WHERE part = ?${condition}`,
        [cursor.partition, ...values],
        { fetchSize: pageRows.get(table) ?? PAGE.firstRows, pageState: cursor.pageState },
      ),
    );
    const rows = result.rows.map(rowOf);
    if (rows.length > 0) pageRows.set(table, rowsToFill(rows));
    const { times } = filter;
    return {
      rows: times ? rows.filter(({ time }) => time >= times.from && time < times.to) : rows,
      ...(result.pageState && { next: { ...cursor, pageState: result.pageState } }),
    };
  }

  return async function* read(table, partitions, filter = {}) {
    const cursors: Cursor[] = [...new Set(partitions)].reverse().map((partition) => ({ partition }));
    while (cursors.length > 0) {
      const pages = await Promise.all(cursors.splice(-PARTITIONS_AT_ONCE).map((at) => fetch(table, at, filter)));
      for (const { rows, next } of pages) {
        if (next) cursors.push(next);
        if (rows.length > 0) yield rows;
      }
    }
  };
}

/**
 * The part of a filter that is a run of rows in clustering order. Times are that only under one key. Otherwise they are
 * left to us: with ALLOW FILTERING, one request could scan a whole partition to fill its page, and time out.
 */
export function sliceOf({ keys, times }: RowFilter): { condition: string; values: (string | number)[] } {
  if (!keys) return { condition: '', values: [] };
  if (!times || keys.to !== `${keys.from}\u0000`) {
    return { condition: ' AND key >= ? AND key < ?', values: [keys.from, keys.to] };
  }
  return { condition: ' AND key = ? AND time >= ? AND time < ?', values: [keys.from, times.from, times.to] };
}

function rowOf(row: types.Row): Row {
  const { key, time, origin, value } = row as unknown as Omit<Row, 'time'> & { time: types.Long };
  return { key, time: time.toNumber(), origin, value };
}

function rowsToFill(rows: Row[]): number {
  const mean = rows.reduce((sum, row) => sum + sizeOf(row), 0) / rows.length;
  return Math.min(PAGE.mostRows, Math.max(PAGE.fewestRows, Math.floor(PAGE.size / mean)));
}
