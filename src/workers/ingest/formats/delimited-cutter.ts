/**
 * Cuts delimited text at the line ends that stand outside quotes.
 *
 * A double quote opens a value only as its first character, after any blanks. A quoted value may span lines, but one
 * that does must close within the size limit, and just before a separator or a line end. Otherwise its quote is taken
 * to be a stray one: the record is a fault up to the end of that line, and the next line starts afresh.
 */
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { mebibytes } from '../limits.ts';
import { countLineEnds, CR, LF, QUOTE, SPACE, TAB, TOO_LONG, type Cutter } from './cutter.ts';
import type { RawRecord } from './reader.ts';

const END_OF_FILE_MARK = 0x1a;
const UNCLOSED =
  `A quoted value is not closed, before a separator or a line end, within ${mebibytes(MAX_RECORD_BYTES)}. ` +
  'If double quotes are plain text here, set format.quoted to false.';

export interface Dialect {
  separator: string;
  quoted: boolean;
}

/** Where a record ends: at a line end, or at the end of the bytes that were looked at. */
interface Extent {
  end: number;
  spansLines: boolean;
  unclosed: boolean;
}

function indexOrEnd(bytes: Buffer, byte: number, from: number): number {
  const at = bytes.indexOf(byte, from);
  return at < 0 ? bytes.length : at;
}

function isLineEnd(byte: number | undefined): boolean {
  return byte === LF || byte === CR;
}

export class DelimitedCutter implements Cutter {
  readonly #separator: number;
  readonly #quoted: boolean;
  #line = 1;
  /** The beginning of a line that is over the limit, while its end is being looked for. */
  #overlong: RawRecord | undefined;

  constructor({ separator, quoted }: Dialect) {
    this.#separator = separator.charCodeAt(0);
    this.#quoted = quoted;
  }

  cut(bytes: Buffer, last: boolean, records: RawRecord[]): number {
    // The next of each is searched for again only once it has been passed, so most lines cost one search.
    let lf = -1;
    let cr = -1;
    let quote = this.#quoted ? -1 : bytes.length;
    let start = 0;
    while (start < bytes.length || (last && this.#overlong)) {
      if (lf < start) lf = indexOrEnd(bytes, LF, start);
      if (cr < start) cr = indexOrEnd(bytes, CR, start);
      if (quote < start) quote = indexOrEnd(bytes, QUOTE, start);
      const extent = quote < lf && quote < cr && !this.#overlong ? this.#quotedExtent(bytes, start, last) : undefined;
      const end = extent?.end ?? Math.min(lf, cr);
      if (this.#overlong) {
        if (end === bytes.length && !last) return end;
        records.push({ ...this.#overlong, ...(end === bytes.length && { open: true }) });
        this.#overlong = undefined;
      } else if (end === bytes.length && !last && end - start <= MAX_RECORD_BYTES + 1) {
        return start;
      } else if (end - start > MAX_RECORD_BYTES) {
        const beginning = bytes.subarray(start, start + MAX_RECORD_BYTES);
        this.#overlong = { bytes: beginning, line: this.#line, fault: TOO_LONG, limit: 'size' };
        if (extent?.spansLines) this.#line += countLineEnds(bytes, start, end);
        start = end;
        continue;
      } else {
        if (!this.#isBlank(bytes, start, end)) records.push(this.#record(bytes, start, end, extent));
        if (extent?.spansLines) this.#line += countLineEnds(bytes, start, end);
      }
      this.#line++;
      start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    return bytes.length;
  }

  unfinished(left: Buffer): RawRecord {
    return this.#overlong ?? { bytes: left, line: this.#line };
  }

  #record(bytes: Buffer, start: number, end: number, extent: Extent | undefined): RawRecord {
    const record: RawRecord = { bytes: bytes.subarray(start, end), line: this.#line };
    if (extent?.unclosed) record.fault = UNCLOSED;
    if (end === bytes.length) record.open = true;
    return record;
  }

  /** A spreadsheet writes an empty row as separators alone, and DOS ends a file with a mark. */
  #isBlank(bytes: Buffer, start: number, end: number): boolean {
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte !== this.#separator && byte !== SPACE && byte !== TAB && byte !== END_OF_FILE_MARK) return false;
    }
    return true;
  }

  /** Looks no further than one byte past the size limit. */
  #quotedExtent(bytes: Buffer, start: number, last: boolean): Extent {
    const separator = this.#separator;
    const limit = Math.min(bytes.length, start + MAX_RECORD_BYTES + 1);
    let spansLines = false;
    for (let at = start; ; at++) {
      at = this.#skipBlanks(bytes, at, limit);
      if (at < limit && bytes[at] === QUOTE) {
        let firstLineEnd = -1;
        let closed = false;
        for (at++; at < limit && !closed; at++) {
          const byte = bytes[at]!;
          if (byte === QUOTE && bytes[at + 1] === QUOTE) at++;
          else if (byte === QUOTE) closed = true;
          else if (byte <= CR && firstLineEnd < 0 && isLineEnd(byte)) firstLineEnd = at;
        }
        at = this.#skipBlanks(bytes, at, limit);
        if (at >= limit && limit === bytes.length && !last) return { end: limit, spansLines, unclosed: false };
        const ends = at < limit ? bytes[at] === separator || isLineEnd(bytes[at]) : at - start <= MAX_RECORD_BYTES;
        if (firstLineEnd >= 0 && !(closed && ends)) return { end: firstLineEnd, spansLines, unclosed: true };
        if (!closed) return { end: limit, spansLines, unclosed: true };
        spansLines ||= firstLineEnd >= 0;
      }
      while (at < limit && bytes[at] !== separator && !isLineEnd(bytes[at])) at++;
      if (at >= limit || bytes[at] !== separator) return { end: Math.min(at, limit), spansLines, unclosed: false };
    }
  }

  #skipBlanks(bytes: Buffer, at: number, limit: number): number {
    while (at < limit && (bytes[at] === SPACE || bytes[at] === TAB) && bytes[at] !== this.#separator) at++;
    return at;
  }
}
