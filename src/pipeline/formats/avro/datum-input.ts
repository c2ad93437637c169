/** Avro's binary encoding of numbers, bytes and text. */
import { isUtf8 } from 'node:buffer';

/** The bytes are no datum of the schema. */
export class DatumFault extends Error {
  /** More bytes might have made one. */
  readonly isShort: boolean;

  constructor(message: string, isShort = false) {
    super(message);
    this.isShort = isShort;
  }
}

/** Seven groups of seven bits are exact as a double. */
const SAFE_VARINT_BYTES = 7;
const MAX_VARINT_BYTES = 10;

export class DatumInput {
  readonly bytes: Buffer;
  readonly end: number;
  at: number;
  /** The values read so far. Nulls take no bytes, so the length of a datum does not bound them. */
  values = 0;

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
  }

  /** Moves over so many bytes, and returns where they start. */
  skip(length: number): number {
    const start = this.at;
    if (length < 0) throw new DatumFault('a length is negative');
    if (length > this.end - start) throw new DatumFault('it ends too early', true);
    this.at += length;
    return start;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  /** A zigzag varint. It is a bigint only where a number might not be exact. */
  long(): number | bigint {
    const start = this.at;
    let value = 0;
    for (let scale = 1; this.at - start < SAFE_VARINT_BYTES; scale *= 128) {
      const byte = this.bytes[this.skip(1)]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
    }
    let wide = BigInt(value);
    while (this.at - start < MAX_VARINT_BYTES) {
      const shift = BigInt(7 * (this.at - start));
      const byte = this.bytes[this.skip(1)]!;
      wide |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && wide < 2n ** 64n) return (wide >> 1n) ^ -(wide & 1n);
    }
    throw new DatumFault('a number has more than 64 bits');
  }

  /** A length, a count or an index. */
  size(): number {
    return Number(this.long());
  }

  text(): string {
    const start = this.skip(this.size());
    const text = this.bytes.toString('utf8', start, this.at);
    if (text.includes('\ufffd') && !isUtf8(this.bytes.subarray(start, this.at))) {
      throw new DatumFault('a string is not UTF-8');
    }
    return text;
  }
}
