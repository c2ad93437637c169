/** The store in a DuckDB file. What it acknowledges is on disk. */
import type { DuckDBConnection } from '@duckdb/node-api';
import { openEmbeddedDatabase, type EmbeddedDatabase } from '../embedded-database.ts';
import { assemble, type Line } from './embedded-pieces.ts';
import {
  appendRows,
  crossingsOf,
  deleteRows,
  readLines,
  ROWS_SCHEMA,
  settleRows,
  snapshotRows,
  toJson,
} from './embedded-rows.ts';
import { storeMissing } from './missing.ts';
import type { Register, Row, RowFilter, Store, VersionedRow } from './store.ts';

const FORMAT = 1;
const SCHEMA = `
  CREATE TABLE tables (name VARCHAR);
  CREATE TABLE registers (name VARCHAR, version BIGINT, value VARCHAR);
  ${ROWS_SCHEMA}`;

/** Stands among the tables once the store has been prepared. */
const REGISTERS = '';

/** Merging less often makes writes cheaper, and reads dearer. */
const SETTLE_AT_SIZE = 16 * 1024 * 1024;

/** Small, and asked for all the time. No other process can change the file, so a copy in memory stays true. */
interface Remembered {
  tables: Set<string>;
  registers: Map<string, Register>;
}

export async function openEmbeddedStore(file: string): Promise<Store> {
  const database = await openEmbeddedDatabase(file, { what: 'store', format: FORMAT, schema: SCHEMA });
  try {
    // Each checkpoint compresses the newest block of rows again.
    await database.use((connection) => connection.run("SET checkpoint_threshold = '64MB'"));
    await database.transact(settleRows);
    return new EmbeddedStore(database, await database.use(recall));
  } catch (error) {
    await database.close();
    throw error;
  }
}

async function recall(connection: DuckDBConnection): Promise<Remembered> {
  const tables = await connection.runAndReadAll('SELECT name FROM tables');
  const registers = await connection.runAndReadAll('SELECT json_array(name, version, value)::VARCHAR FROM registers');
  const entries = registers.getRows().map(([json]) => JSON.parse(json as string) as [string, number, string]);
  return {
    tables: new Set(tables.getRows().flat() as string[]),
    registers: new Map(entries.map(([name, version, value]) => [name, { version, value }])),
  };
}

class EmbeddedStore implements Store {
  readonly #database: EmbeddedDatabase;
  readonly #tables: Set<string>;
  readonly #registers: Map<string, Register>;
  #freshSize = 0;
  #snapshots = 0;

  constructor(database: EmbeddedDatabase, { tables, registers }: Remembered) {
    this.#database = database;
    this.#tables = tables;
    this.#registers = registers;
  }

  prepare(tables: string[]): Promise<void> {
    return this.#database.use(async (connection) => {
      for (const table of [REGISTERS, ...tables]) {
        if (this.#tables.has(table)) continue;
        await connection.run('INSERT INTO tables VALUES ($1)', [table]);
        this.#tables.add(table);
      }
    });
  }

  async write(table: string, partitions: ReadonlyMap<string, VersionedRow[]>): Promise<void> {
    if (partitions.size === 0) return;
    this.#require(table);
    for (const { batches, size } of crossingsOf(partitions)) {
      await this.#database.transact((connection) => appendRows(connection, table, batches));
      this.#freshSize += size;
      if (this.#freshSize < SETTLE_AT_SIZE) continue;
      this.#freshSize = 0;
      await this.#database.transact(settleRows);
    }
  }

  read(table: string, partitions: string[], filter: RowFilter = {}): AsyncIterable<Row[]> {
    return assemble(this.#lines(table, partitions, filter));
  }

  /** The database is free between pages, so the reader may be slow, or use the store itself. */
  async *#lines(table: string, partitions: string[], filter: RowFilter): AsyncIterable<Line[]> {
    if (partitions.length === 0) return;
    this.#require(table);
    const snapshot = `snapshot_${this.#snapshots++}`;
    const selection = { table, partitions, filter };
    const count = await this.#database.use((connection) => snapshotRows(connection, snapshot, selection));
    try {
      for (let start = 0; start < count;) {
        const lines = await this.#database.use((connection) => readLines(connection, snapshot, start));
        start += lines.length;
        yield lines;
      }
    } finally {
      // This fails once the store is closed, and then the table is gone anyway.
      await this.#database.use((connection) => connection.run(`DROP TABLE ${snapshot}`)).catch(() => undefined);
    }
  }

  async deletePartitions(table: string, partitions: string[]): Promise<void> {
    if (partitions.length === 0) return;
    this.#require(table);
    await this.#database.transact((connection) => deleteRows(connection, table, partitions));
  }

  get(name: string): Promise<Register | undefined> {
    if (!this.#tables.has(REGISTERS)) return Promise.reject(storeMissing(undefined));
    const register = this.#registers.get(name);
    return Promise.resolve(register && { ...register });
  }

  compareAndSet(name: string, expected: number, value: string): Promise<boolean> {
    return this.#database.use(async (connection) => {
      if (((await this.get(name))?.version ?? 0) !== expected) return false;
      await connection.run(
        expected === 0
          ? 'INSERT INTO registers VALUES ($1::JSON ->> 0, 1, $1::JSON ->> 1)'
          : 'UPDATE registers SET version = version + 1, value = ($1::JSON ->> 1) WHERE name = ($1::JSON ->> 0)',
        [toJson([name, value])],
      );
      this.#registers.set(name, { version: expected + 1, value });
      return true;
    });
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  #require(table: string): void {
    if (!this.#tables.has(table)) throw storeMissing(table);
  }
}
