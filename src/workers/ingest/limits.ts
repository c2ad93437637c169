/** Ingest's limits. docs/ingest-source.md states them. Those on one record are in pipeline/limits.ts. */

const MIB = 1024 * 1024;

/** A request's body as it is sent. */
export const MAX_REQUEST_BYTES = 16 * MIB;
/** A request's body once gzip is undone. */
export const MAX_EXPANDED_BYTES = 64 * MIB;
export const MAX_REQUEST_RECORDS = 250_000;
/** The memory that all requests in flight may hold. The largest request fits alone. */
export const MAX_IN_FLIGHT_BYTES = 192 * MIB;
/** About what the objects of one record take, beside its bytes. */
export const RECORD_OVERHEAD_BYTES = 400;
export const MAX_ORIGIN_LENGTH = 1024;
export const MAX_IDEMPOTENCY_KEY_LENGTH = 255;
/** Of a source's idempotency keys, the newest this many are remembered, for as long as their receipts are kept. */
export const MOST_IDEMPOTENCY_KEYS = 1_000_000;
/** One message of a WebSocket. */
export const MAX_MESSAGE_BYTES = 4 * MIB;
/** A WebSocket is not read while this much of it is unacknowledged. */
export const SOCKET_WINDOW = { messages: 1024, bytes: 4 * MIB };

/** The separator and the header are judged by this much of the beginning. */
export const SAMPLE_BYTES = 64 * 1024;
/** A header is looked for among this many of the first records. */
export const HEADER_SEARCH_RECORDS = 10;

/** What one transaction, or one request of `headrace send`, gathers. Each record counts with its overhead. */
export const CHUNK_BYTES = 8 * MIB;
/** How many slots one process works on at once, so that a large file does not hold up all others. */
export const SLOTS_AT_ONCE = 4;
/** How far a file server's clock may lag before a file's own times wrongly show it as old. */
export const CLOCK_SKEW_MILLIS = 60_000;
/** How long a file that is no longer there is remembered, so that delivering it again adds nothing. */
export const LEFT_FILE_MILLIS = 7 * 86_400_000;
/** Of the files that Headrace moves or deletes, each slot remembers this many at most. */
export const MOST_LEFT_FILES_IN_A_SLOT = 10_000;

export function mebibytes(bytes: number): string {
  return `${bytes / MIB} MiB`;
}
