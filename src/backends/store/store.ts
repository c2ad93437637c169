/**
 * The store of one namespace: Cassandra, or its embedded twin. It holds rows, which are written idempotently, and
 * registers, which change only by compare-and-set.
 *
 * Every call ends in bounded time. When the backend is down it rejects with `backend-unavailable`, and the same object
 * works again once the backend is back. Callers retry. What `prepare` has not yet made is `store-missing`.
 */

/** Within its partition, a row is named by key, time and origin. */
export interface Row {
  key: string;
  /** A safe integer. */
  time: number;
  origin: string;
  value: string;
}

export interface VersionedRow extends Row {
  /** Of two writes to one row, the higher version stays, whichever comes last. From 1 up to 2^48. */
  version: number;
}

export interface RowFilter {
  /** Keys from `from` up to, but not including, `to`, in the order of their UTF-8 bytes. */
  keys?: { from: string; to: string };
  /** Times from `from` up to, but not including, `to`. */
  times?: { from: number; to: number };
}

export interface Register {
  /** Starts at 1, and rises by 1 with each change. */
  version: number;
  value: string;
}

export interface Store {
  /** Makes the namespace's registers and the given tables, if they are missing. */
  prepare(tables: string[]): Promise<void>;
  /** Rows by partition. It settles only when no write of the call is in flight. A rejected call may be partly done. */
  write(table: string, partitions: ReadonlyMap<string, VersionedRow[]>): Promise<void>;
  /** The rows of all the partitions, a bounded page at a time. Each partition's come in the order of key and time. */
  read(table: string, partitions: string[], filter?: RowFilter): AsyncIterable<Row[]>;
  /** Deletes whole partitions. Their names are never used again: a later write to one may or may not show. */
  deletePartitions(table: string, partitions: string[]): Promise<void>;
  /** Sees every change that was acknowledged before the call. */
  get(name: string): Promise<Register | undefined>;
  /**
   * Sets a register if its version is `expected`, where 0 means that it does not exist. True only if this very call made
   * the change. When that cannot be found out, it rejects.
   */
  compareAndSet(name: string, expected: number, value: string): Promise<boolean>;
  close(): Promise<void>;
}
