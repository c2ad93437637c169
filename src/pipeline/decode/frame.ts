/**
 * Carries the fields of many records into DuckDB with no object a record.
 *
 * A frame is one row of the table `frames`: the position of its first record, how many follow, and a blob a field. In
 * the blob, values are joined by SEPARATOR, and NULL stands for no value. Those bytes and ESCAPE, where a value has
 * them, are written as ESCAPE and a digit.
 */
import { isUtf8 } from 'node:buffer';
import type { DuckDBAppender } from '@duckdb/node-api';
import type { Field } from '../../crds/source-format.ts';
import { ABSENT, isBlank, UNESCAPED, viewOf, type Cells } from '../formats/cutter.ts';
import { POSITION } from '../sql/row-wise.ts';
import type { HashtagScanner } from './hashtag-scanner.ts';

const ESCAPE = 0x1d;
const NULL = 0x1e;
const SEPARATOR = 0x1f;
const DIGIT_ZERO = 0x30;
/** DuckDB's vector size. */
const RECORDS_IN_A_FRAME = 2048;
const FIRST_CAPACITY = 16 * 1024;

/** What is loaded of a text field: nothing, its hashtags, or, if undefined, all. */
export type FieldPart = 'nothing' | HashtagScanner | undefined;

export function framesTable(fields: Field[]): string {
  const blobs = fields.map((_, field) => `b${field} blob`).join(', ');
  return `create or replace table frames (base bigint, count bigint, ${blobs})`;
}

/** A query of each record's position, and its fields as the texts t0, t1 and so on. */
export function textsQuery(fields: Field[], parts: FieldPart[], hasEscapes: boolean): string {
  const unescape = (text: string): string =>
    [SEPARATOR, NULL, ESCAPE].reduce(
      (sql, byte) => `replace(${sql}, chr(${ESCAPE}) || '${byte - ESCAPE}', chr(${byte}))`,
      text,
    );
  const split = fields.map((_, field) =>
    parts[field] === 'nothing'
      ? `null::varchar as s${field}`
      : `unnest(string_split(decode(b${field}), chr(${SEPARATOR}))) as s${field}`,
  );
  const texts = fields.map((_, field) => {
    const text = `nullif(s${field}, chr(${NULL}))`;
    return `${hasEscapes ? unescape(text) : text} as t${field}`;
  });
  return `select ${POSITION}, ${texts.join(', ')}
    from (select unnest(range(base, base + count)) as ${POSITION}, ${split.join(', ')} from frames)`;
}

/** Whether any of a word's four bytes is below 0x20. */
function hasControlByte(word: number): boolean {
  return ((word - 0x20202020) & ~word & 0x80808080) !== 0;
}

class FieldBlob {
  bytes = Buffer.allocUnsafe(FIRST_CAPACITY);
  length = 0;
  /** The length after the last whole record. */
  kept = 0;
  hasEscapes = false;
  /** The length of the longest value so far, or Infinity once one has held anything but digits. */
  digits = 0;
  private view = viewOf(this.bytes);

  /** False if the value is not UTF-8. `words` views the source, and lets plain text go four bytes at a time. */
  add(source: Buffer, start: number, end: number, words: DataView | undefined): boolean {
    const bytes = this.withRoomFor(2 * (end - start) + 1);
    const { view } = this;
    let length = this.length;
    let allBits = 0;
    let at = start;
    for (; words !== undefined && at + 4 <= end; at += 4, length += 4) {
      const word = words.getInt32(at, true);
      if (hasControlByte(word)) break;
      allBits |= word;
      view.setInt32(length, word, true);
    }
    for (; at < end; at++) {
      const byte = source[at]!;
      allBits |= byte;
      if (byte > SEPARATOR || byte < ESCAPE) bytes[length++] = byte;
      else {
        bytes[length++] = ESCAPE;
        bytes[length++] = DIGIT_ZERO + byte - ESCAPE;
        this.hasEscapes = true;
      }
    }
    bytes[length] = SEPARATOR;
    this.length = length + 1;
    return (allBits & 0x80808080) === 0 || isUtf8(source.subarray(start, end));
  }

  /** As `add`. Tags hold no byte that needs an escape. */
  addPart(
    source: Buffer,
    start: number,
    end: number,
    words: DataView | undefined,
    part: NonNullable<FieldPart>,
  ): boolean {
    let allBits = 0;
    let at = start;
    for (; words !== undefined && at + 4 <= end; at += 4) allBits |= words.getInt32(at, true);
    for (; at < end; at++) allBits |= source[at]!;
    if ((allBits & 0x80808080) !== 0 && !isUtf8(source.subarray(start, end))) return false;
    const bytes = this.withRoomFor(end - start + 1);
    if (part !== 'nothing') this.length = part.scan(source, start, end, bytes, this.length);
    bytes[this.length++] = SEPARATOR;
    return true;
  }

  noteDigits(source: Buffer, start: number, end: number): void {
    if (this.digits === Infinity) return;
    let at = start;
    while (at < end && source[at]! >= DIGIT_ZERO && source[at]! <= DIGIT_ZERO + 9) at++;
    this.digits = at < end ? Infinity : Math.max(this.digits, end - start);
  }

  addNull(): void {
    const bytes = this.withRoomFor(2);
    bytes[this.length++] = NULL;
    bytes[this.length++] = SEPARATOR;
  }

  private withRoomFor(more: number): Buffer {
    if (this.length + more > this.bytes.length) {
      const grown = Buffer.allocUnsafe(2 * (this.length + more));
      this.bytes.copy(grown, 0, 0, this.length);
      this.bytes = grown;
      this.view = viewOf(grown);
    }
    return this.bytes;
  }
}

export class FrameWriter {
  readonly parts: FieldPart[];
  private readonly fields: Field[];
  private readonly isText: boolean[];
  private readonly blobs: FieldBlob[];
  private readonly appender: DuckDBAppender;
  private record: Buffer | undefined;
  private words: DataView | undefined;
  private base = 0;
  private count = 0;

  constructor(fields: Field[], parts: FieldPart[], appender: DuckDBAppender) {
    this.parts = parts;
    this.fields = fields;
    this.isText = fields.map(({ type }) => type === 'string');
    this.blobs = fields.map(() => new FieldBlob());
    this.appender = appender;
  }

  get hasEscapes(): boolean {
    return this.blobs.some((blob) => blob.hasEscapes);
  }

  /** For each field, the length of its longest value if all are plain digits, and otherwise Infinity. */
  get digits(): number[] {
    return this.blobs.map((blob) => blob.digits);
  }

  /** Adds the record that was just cut, or returns why it cannot be. */
  add(position: number, record: Buffer, cells: Cells): string | undefined {
    if (position !== this.base + this.count || this.count === RECORDS_IN_A_FRAME) {
      this.flush();
      this.base = position;
    }
    if (record !== this.record) [this.record, this.words] = [record, viewOf(record)];
    for (let field = 0; field < this.blobs.length; field++) {
      const fault = this.addValue(field, record, cells);
      if (fault === undefined) continue;
      for (const blob of this.blobs) blob.length = blob.kept;
      return `field ${this.fields[field]?.name}: ${fault}`;
    }
    for (const blob of this.blobs) blob.kept = blob.length;
    this.count++;
    return undefined;
  }

  flush(): void {
    if (this.count === 0) return;
    this.appender.appendBigInt(BigInt(this.base));
    this.appender.appendBigInt(BigInt(this.count));
    for (const blob of this.blobs) {
      this.appender.appendBlob(blob.bytes.subarray(0, blob.length - 1));
      blob.length = blob.kept = 0;
    }
    this.appender.endRow();
    this.count = 0;
  }

  private addValue(field: number, record: Buffer, cells: Cells): string | undefined {
    let source = record;
    let start = cells.starts[field]!;
    let end = cells.ends[field]!;
    if (start === UNESCAPED) {
      source = cells.unescaped[field]!;
      start = 0;
      end = source.length;
    }
    if (start !== ABSENT && !this.isText[field]) {
      while (start < end && isBlank(source[start])) start++;
      while (start < end && isBlank(source[end - 1])) end--;
      if (start === end) start = ABSENT;
      else this.blobs[field]!.noteDigits(source, start, end);
    }
    const blob = this.blobs[field]!;
    if (start !== ABSENT) {
      const part = this.parts[field];
      const words = source === record ? this.words : undefined;
      const isText =
        part === undefined ? blob.add(source, start, end, words) : blob.addPart(source, start, end, words, part);
      return isText ? undefined : "the value is not UTF-8. Name the file's format.encoding.";
    }
    blob.addNull();
    return this.fields[field]!.required ? 'a value is required, and there is none.' : undefined;
  }
}
