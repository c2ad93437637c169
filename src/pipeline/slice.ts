/** A run of one partition's records, held in columns so that no object is made for a record. */

/** The entries that each record has in `Slice.spans`, and where each start stands among them. Its end follows it. */
export const SPAN_WIDTH = 6;
export const KEY = 0;
export const VALUE = 2;
export const ENVELOPE = 4;

export interface Slice {
  partition: number;
  /** The position that was asked for. */
  from: number;
  /** The position to read next. It has moved over transaction markers and aborted records. */
  next: number;
  /** The partition's last stable offset when it was read. */
  end: number;
  /** May be 0 while `next` is past `from`. The arrays may be longer than this needs. */
  count: number;
  offsets: Float64Array;
  /** Arrival times, in milliseconds. */
  times: Float64Array;
  /** Starts and ends within `bytes`. An absent part has both at 0. */
  spans: Int32Array;
  bytes: Buffer;
}

export function partOf(slice: Slice, index: number, part: typeof KEY | typeof VALUE | typeof ENVELOPE): Buffer {
  const at = index * SPAN_WIDTH + part;
  return slice.bytes.subarray(slice.spans[at], slice.spans[at + 1]);
}

/** The part of a slice that lies before `position`. */
export function sliceBefore(slice: Slice, position: number): Slice {
  if (position >= slice.next) return slice;
  let count = slice.count;
  while (count > 0 && slice.offsets[count - 1]! >= position) count--;
  return { ...slice, count, next: position };
}

export interface LogRecord {
  key?: Buffer;
  value: Buffer;
  envelope?: Buffer;
  /** Written without its value, which reads as empty. Compaction then forgets the key. */
  tombstone?: boolean;
}

/** Records at consecutive offsets, as a log would return them. */
export function sliceOf(records: readonly LogRecord[], at = { partition: 0, from: 0, time: 0 }): Slice {
  const parts = records.flatMap(({ key, value, envelope }) => [key, value, envelope]);
  const spans = new Int32Array(records.length * SPAN_WIDTH);
  let length = 0;
  parts.forEach((part, index) => {
    if (!part) return;
    spans[index * 2] = length;
    spans[index * 2 + 1] = length += part.length;
  });
  const next = at.from + records.length;
  return {
    partition: at.partition,
    from: at.from,
    next,
    end: next,
    count: records.length,
    offsets: Float64Array.from(records, (_, index) => at.from + index),
    times: new Float64Array(records.length).fill(at.time),
    spans,
    bytes: Buffer.concat(parts.filter((part) => part !== undefined)),
  };
}
