/**
 * Passes over what is no whole JSON object, of any length, keeping its beginning.
 *
 * It ends where its brackets balance, or else before the first line that is indented no deeper than its own and does not
 * plainly go on with it. So a broken line costs that line, and a broken pretty-printed object costs that object, without
 * the objects nested in it being taken for records.
 */
import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../../pipeline/errors.ts';
import { MAX_JSON_DEPTH, MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { CR, endsLine, LF, QUOTE, SPACE, TAB, TOO_LONG } from './cutter.ts';
import type { RawRecord } from './reader.ts';

export const COMMA = 0x2c;
export const OPEN_ARRAY = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;

/** Where the cutter stands. */
export interface Place {
  line: number;
  indent: number;
  /** Whether the line has had nothing but its indent so far. */
  leading: boolean;
}

export function isSpace(byte: number | undefined): boolean {
  return byte === SPACE || byte === TAB || byte === LF || byte === CR;
}

export function jsonFault(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/ is not valid JSON$/, '');
  }
}

export class BrokenSpan {
  ended = false;
  readonly #place: Place;
  readonly #start: Place;
  readonly #inArray: boolean;
  readonly #wholeLine: boolean;
  readonly #kept: Buffer[] = [];
  #taken = 0;
  /** Up to the last byte that is not white space. */
  #length = 0;
  #first: number | undefined;
  #depth = 0;
  #deepest = 0;
  #inString = false;
  #escaped = false;

  /** It moves `place` on. With `wholeLine` it goes on past balanced brackets, to the end of their line. */
  constructor(place: Place, inArray: boolean, wholeLine: boolean) {
    this.#place = place;
    this.#start = { ...place };
    this.#inArray = inArray;
    this.#wholeLine = wholeLine;
  }

  /** Returns where it stopped. */
  take(bytes: Buffer, from: number): number {
    let at = from;
    for (; at < bytes.length && !this.ended; at++) {
      const byte = bytes[at]!;
      if (isSpace(byte)) this.#space(bytes, at);
      else if ((this.ended = this.#endsBefore(byte))) break;
      else {
        this.#length = this.#taken + at - from + 1;
        this.#token(byte);
      }
    }
    if (this.#taken < MAX_RECORD_BYTES) this.#kept.push(bytes.subarray(from, at));
    this.#taken += at - from;
    return at;
  }

  record(atEnd: boolean): RawRecord {
    const bytes = Buffer.concat(this.#kept, Math.min(this.#length, MAX_RECORD_BYTES));
    return { bytes, line: this.#start.line, ...this.#why(bytes), ...(atEnd && { open: true }) };
  }

  #why(bytes: Buffer): Pick<RawRecord, 'fault' | 'limit'> {
    if (this.#length > MAX_RECORD_BYTES) return { fault: TOO_LONG, limit: 'size' };
    if (this.#deepest > MAX_JSON_DEPTH) {
      return { fault: `The record nests deeper than the limit of ${MAX_JSON_DEPTH} levels.`, limit: 'depth' };
    }
    if (!isUtf8(bytes)) return { fault: 'The record is not valid JSON, nor UTF-8. Set format.encoding.' };
    if (this.#first !== OPEN_OBJECT) return { fault: 'The record is not a JSON object, which stands in { }.' };
    if (this.#depth > 0) return { fault: 'The record is not valid JSON: a quote or a bracket is not closed.' };
    const what = this.#wholeLine ? 'text follows its closing bracket' : (jsonFault(bytes.toString()) ?? 'it is broken');
    return { fault: `The record is not valid JSON: ${what}.` };
  }

  #space(bytes: Buffer, at: number): void {
    this.#escaped = false;
    if (bytes[at] === LF || bytes[at] === CR) {
      if (endsLine(bytes, at)) this.#place.line++;
      this.#place.indent = 0;
      this.#place.leading = true;
      this.#inString = false;
    } else if (this.#place.leading) this.#place.indent++;
  }

  #endsBefore(byte: number): boolean {
    if (this.#first === undefined) return false;
    if (!this.#place.leading) {
      return this.#inArray && this.#depth <= 0 && !this.#inString && (byte === COMMA || byte === CLOSE_ARRAY);
    }
    if (this.#depth <= 0 || (this.#first !== OPEN_OBJECT && this.#first !== OPEN_ARRAY)) return true;
    if (this.#place.indent > this.#start.indent) return false;
    if (byte === CLOSE_ARRAY) return this.#inArray && this.#first === OPEN_OBJECT;
    return byte !== CLOSE_OBJECT && byte !== QUOTE && byte !== COMMA;
  }

  #token(byte: number): void {
    this.#first ??= byte;
    this.#place.leading = false;
    if (this.#escaped) this.#escaped = false;
    else if (byte === QUOTE) this.#inString = !this.#inString;
    else if (this.#inString) this.#escaped = byte === BACKSLASH;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#deepest = Math.max(this.#deepest, ++this.#depth);
    else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      this.ended = --this.#depth === 0 && !this.#wholeLine && (this.#inArray || this.#first === OPEN_OBJECT);
    }
  }
}
