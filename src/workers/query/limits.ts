/** Limits on a query. docs/limits.md states them. */

export const DEFAULT_PAGE_ROWS = 1000;
export const MAX_PAGE_ROWS = 100_000;
/** A page ends early once it is this long, and its cursor leads on. */
export const MAX_PAGE_BYTES = 32 * 1024 * 1024;
/** An estimate of the memory that the groups and rows of one query hold at once. */
export const MAX_QUERY_BYTES = 256 * 1024 * 1024;
export const MAX_QUERY_MILLIS = 60_000;
/** Filters that allow more keys than this are applied by reading more and dropping the rest. */
export const MAX_LOOKUPS = 256;
/** Each runs the table's logic over history. */
export const MAX_AS_OF_QUERIES = 1;
export const MAX_TOP = 10_000;
/** Of a window or an interval. Times are kept in microseconds, which must stay exact as doubles. */
export const MAX_WINDOW_DAYS = 36_500;
export const MAX_WINDOW_INTERVALS = 10_000;
/** The windows of all groups, before `top` or `across` makes them fewer. */
export const MAX_WINDOWS = 2_000_000;
/** An estimate of the memory in which a server keeps totals and reads of views. */
export const CACHE_BYTES = 160 * 1024 * 1024;

export const WATCH_LIMITS = {
  clients: 10_000,
  queries: 256,
  messageBytes: 4 * 1024 * 1024,
  /** A client that has not taken a message in this time is dropped. */
  patienceMillis: 15_000,
  /** The least and the most time between two looks at a table. */
  periodMillis: 250,
  longestRestMillis: 30_000,
};
export type WatchLimits = typeof WATCH_LIMITS;
