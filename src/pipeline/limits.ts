/** Limits on what users send. docs/limits.md states them. */

export const MAX_RECORD_BYTES = 1024 * 1024;
export const MAX_JSON_DEPTH = 64;
/** The JSON text of a row's whole key. */
export const MAX_KEY_BYTES = 4096;
/** The JSON text of a row's values. */
export const MAX_ROW_BYTES = 2 * 1024 * 1024;
/** What one batch of SQL may use. A batch that needs more is split. */
export const SQL_MEMORY_MEGABYTES = 192;
export const SQL_TIME_LIMIT_MILLIS = 30_000;
/** The years in which a row's time may lie: those whose microseconds are exact as doubles. */
export const FIRST_ROW_YEAR = 1700;
export const LAST_ROW_YEAR = 2249;
/** What a map entry of partials takes in V8 beyond its text, for estimates of memory. */
export const BYTES_OF_A_PARTIAL = 160;
/** What a BatchView's own SQL may hold in memory. The rest goes to the temporary folder. */
export const VIEW_SQL_MEMORY_MEGABYTES = 512;
