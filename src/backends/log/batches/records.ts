/** The hot path of a read: a walk over one batch's records that notes where their parts lie, and makes no object. */
import { ENVELOPE, KEY, SPAN_WIDTH, VALUE, type Slice } from '../../../pipeline/slice.ts';
import { ENVELOPE_HEADER } from './format.ts';

/** The header's name is eight bytes long, so two words compare it. */
const NAME_BYTES = ENVELOPE_HEADER.length;
const NAME_HEAD = ENVELOPE_HEADER.readInt32BE(0);
const NAME_TAIL = ENVELOPE_HEADER.readInt32BE(4);

/** A batch whose records are ready to walk. */
export interface OpenBatch {
  /** Decompressed. */
  records: Buffer;
  count: number;
  baseOffset: number;
  time: number;
  /** Whether the broker stamped the batch, in which case `time` holds for every record. */
  brokerTime: boolean;
}

export class RecordWalker {
  private readonly slice: Slice;
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private at = 0;

  constructor(slice: Slice) {
    this.slice = slice;
    this.bytes = slice.bytes;
    this.view = new DataView(slice.bytes.buffer, slice.bytes.byteOffset, slice.bytes.length);
  }

  /** Adds a batch's records, which lie at `start` in the slice's bytes, but for those before the slice's position. */
  walk(batch: OpenBatch, start: number): void {
    const { slice } = this;
    const limit = start + batch.records.length;
    this.at = start;
    for (let left = batch.count; left > 0; left--) {
      const length = this.varint();
      const end = this.at + length;
      if (length <= 0 || end > limit) throw new RangeError('a record runs past the end of its batch');
      this.at++;
      const timeDelta = this.varlong();
      const offset = batch.baseOffset + this.varint();
      if (offset >= slice.from) {
        slice.offsets[slice.count] = offset;
        slice.times[slice.count] = batch.brokerTime ? batch.time : batch.time + timeDelta;
        this.parts(slice.count++ * SPAN_WIDTH, end);
      }
      this.at = end;
    }
    if (this.at !== limit) throw new RangeError('it holds more than its count of records');
  }

  private parts(spanAt: number, end: number): void {
    this.part(spanAt + KEY);
    this.part(spanAt + VALUE);
    let headers = this.varint();
    for (; headers > 0 && this.at < end; headers--) {
      if (this.isEnvelopeName()) this.part(spanAt + ENVELOPE);
      else this.skip(this.varint());
    }
    if (headers !== 0 || this.at !== end) throw new RangeError("a record's parts do not add up to its length");
  }

  private part(spanAt: number): void {
    const length = this.varint();
    if (length < 0) return;
    this.slice.spans[spanAt] = this.at;
    this.slice.spans[spanAt + 1] = this.at += length;
  }

  private skip(length: number): void {
    if (length > 0) this.at += length;
  }

  private isEnvelopeName(): boolean {
    const length = this.varint();
    const start = this.at;
    this.skip(length);
    return (
      length === NAME_BYTES && this.view.getInt32(start) === NAME_HEAD && this.view.getInt32(start + 4) === NAME_TAIL
    );
  }

  private varint(): number {
    let byte = this.bytes[this.at++]!;
    let value = byte & 0x7f;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = this.bytes[this.at++]!;
      value |= (byte & 0x7f) << shift;
    }
    return (value >>> 1) ^ -(value & 1);
  }

  /** Times in one batch may lie further apart than 32 bits of milliseconds, which is 25 days. */
  private varlong(): number {
    let byte = this.bytes[this.at++]!;
    const negative = (byte & 1) === 1;
    let value = (byte & 0x7f) >>> 1;
    for (let scale = 0x40; byte >= 0x80; scale *= 0x80) {
      byte = this.bytes[this.at++]!;
      value += (byte & 0x7f) * scale;
    }
    return negative ? -value - 1 : value;
  }
}
