/** The store in a DuckDB file. What it acknowledges is on disk. */
import type { DuckDBConnection } from '@duckdb/node-api';
import { messageOf } from '../../pipeline/errors.ts';
import { openEmbeddedDatabase, type EmbeddedDatabase } from '../embedded-database.ts';
import { assemble, type Line } from './embedded-pieces.ts';
import {
  appendRows,
  crossingsOf,
  deleteRows,
  halve,
  type Selection,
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

/**
 * Checkpoints are rare, since each compresses the newest block of rows again. What was written since the last one stays
 * in memory, and the limit leaves room beside it to merge and sort rows with the longest keys and values.
 */
const SETTINGS = "SET checkpoint_threshold = '48MB'; SET memory_limit = '512MB'";

/** Stands among the tables once the store has been prepared. */
const REGISTERS = '';

/** Merging less often makes writes cheaper, and reads dearer. */
const SETTLE_AT_BYTES = 16 * 1024 * 1024;

const MOST_HALVINGS = 16;

/** Small, and asked for all the time. No other process can change the file, so a copy in memory stays true. */
interface Remembered {
  tables: Set<string>;
  registers: Map<string, Register>;
}

export async function openEmbeddedStore(file: string): Promise<Store> {
  const database = await openEmbeddedDatabase(file, { what: 'store', format: FORMAT, schema: SCHEMA });
  try {
    await database.use((connection) => connection.run(SETTINGS));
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
  #freshBytes = 0;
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
    for (const batches of crossingsOf(partitions)) {
      const bytes = await this.#database.transact((connection) => appendRows(connection, table, batches));
      this.#freshBytes += bytes;
      if (this.#freshBytes < SETTLE_AT_BYTES) continue;
      this.#freshBytes = 0;
      await this.#database.transact(settleRows);
    }
  }

  async *read(table: string, partitions: string[], filter: RowFilter = {}): AsyncIterable<Row[]> {
    if (partitions.length === 0) return;
    this.#require(table);
    yield* assemble(this.#lines({ table, partitions, filter }, MOST_HALVINGS));
  }

  /** DuckDB sorts on disk, but in blocks of a fixed number of rows. When they are too wide for that, it is given fewer. */
  async *#lines(selection: Selection, halvings: number): AsyncIterable<Line[]> {
    const snapshot = `snapshot_${this.#snapshots++}`;
    const count = await this.#database
      .use((connection) => snapshotRows(connection, snapshot, selection))
      .catch((error: unknown) => {
        if (halvings === 0 || !messageOf(error).includes('Out of Memory')) throw error;
      });
    if (count !== undefined) {
      yield* this.#pages(snapshot, count);
      return;
    }
    for (const half of await this.#database.use((connection) => halve(connection, selection))) {
      yield* this.#lines(half, halvings - 1);
    }
  }

  /** The database is free between pages, so the reader may be slow, or use the store itself. */
  async *#pages(snapshot: string, count: number): AsyncIterable<Line[]> {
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
