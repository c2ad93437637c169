/** Limits on what users send. docs/limits.md states them. */

export const MAX_RECORD_BYTES = 1024 * 1024;
export const MAX_JSON_DEPTH = 64;
/** The JSON text of a row's whole key. */
export const MAX_KEY_BYTES = 4096;
/** The JSON text of a row's values. */
export const MAX_ROW_BYTES = 2 * 1024 * 1024;
