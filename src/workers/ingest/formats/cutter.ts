/** Drives a format's cutter over a stream of UTF-8. */
import { hasCode, messageOf } from '../../../pipeline/errors.ts';
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { mebibytes } from '../limits.ts';
import { breakAt, type RawRecord } from './reader.ts';
import { isUnicode, type Text } from './text.ts';

export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;

export const TOO_LONG = `The record is longer than the limit of ${mebibytes(MAX_RECORD_BYTES)}.`;

export interface Cutter {
  /**
   * Adds the records at the front to `records`, and returns how many bytes it is done with. The others, never much more
   * than the longest record, come again at the front of the next call. CR LF is never split between calls.
   */
  cut(bytes: Buffer, last: boolean, records: RawRecord[]): number;
  /** What there is of the record that the input broke off in. `left` is what `cut` was not done with. */
  unfinished(left: Buffer): RawRecord;
}

/** CR LF is one line end, and so is either of them alone. */
export function endsLine(bytes: Buffer, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF);
}

export function countLineEnds(bytes: Buffer, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if (endsLine(bytes, at)) count++;
  return count;
}

const REPLACEMENT = Buffer.from('\ufffd');
/** Bounds the records of one array, whatever the size of the chunks that come in. */
const STEP_BYTES = 256 * 1024;

/** A decoder puts U+FFFD for bytes that mean nothing in its character set. Unicode text may hold it by right. */
function markUndecodable(records: RawRecord[], encoding: string | undefined): RawRecord[] {
  if (encoding === undefined || isUnicode(encoding)) return records;
  for (const record of records) {
    if (!record.bytes.includes(REPLACEMENT)) continue;
    record.fault ??= `The record has bytes that are not ${encoding}. Check format.encoding.`;
  }
  return records;
}

/** Damaged input ends in an open record whose fault says so. `utf8` stands in for a text that was peeked at. */
export async function* cutText(text: Text, cutter: Cutter, utf8 = text.utf8): AsyncIterable<RawRecord[]> {
  let waiting: Buffer[] = [];
  let waitingBytes = 0;
  let left: Buffer = Buffer.alloc(0);

  function cutWaiting(last: boolean): RawRecord[] {
    const bytes = left.length === 0 && waiting.length === 1 ? waiting[0]! : Buffer.concat([left, ...waiting]);
    const records: RawRecord[] = [];
    left = bytes.subarray(cutter.cut(!last && bytes.at(-1) === CR ? bytes.subarray(0, -1) : bytes, last, records));
    waiting = [];
    waitingBytes = 0;
    return markUndecodable(records, text.convertedFrom);
  }

  try {
    for await (const chunk of utf8) {
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        waiting.push(chunk.subarray(at, at + STEP_BYTES));
        waitingBytes += waiting.at(-1)!.length;
        // What was left is scanned again, so waiting until it has doubled keeps the work linear.
        if (waitingBytes >= left.length) yield cutWaiting(false);
      }
    }
  } catch (error) {
    if (!hasCode(error, 'damaged-input')) throw error;
    const records = cutWaiting(false);
    const { bytes, line } = cutter.unfinished(left);
    yield [...records, breakAt(line, messageOf(error), bytes.subarray(0, MAX_RECORD_BYTES))];
    return;
  }
  yield cutWaiting(true);
}
