/** Writes records straight into record batches. */
import { crc32c } from '@node-rs/crc32';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { LogRecord } from '../../../pipeline/slice.ts';
import type { Write } from '../log.ts';
import { compress } from './codecs.ts';
import * as format from './format.ts';

/** Large enough to compress well, and small enough that a read can stay near its byte limit. */
const TARGET_BATCH_BYTES = 512 * 1024;
/** The most that a record's lengths, deltas and header name can take. */
const FRAMING_BYTES = 48;
const ABSENT = -1;

export interface Producer {
  id: number;
  epoch: number;
  transactional: boolean;
}

export interface BatchOptions {
  time: number;
  /** A broker sets this itself. */
  baseOffset?: number;
  producer?: Producer;
  sequence?: number;
  /** Each record's own offset and time, for what compaction leaves. Otherwise they follow on and share `time`. */
  places?: readonly { offset: number; time: number }[];
}

function entryBytes({ key, value, envelope }: LogRecord): number {
  return (key?.length ?? 0) + value.length + (envelope?.length ?? 0);
}

/** At least what the records take in a batch, before compression. */
export function sizeOf(records: readonly LogRecord[]): number {
  return records.reduce((sum, record) => sum + entryBytes(record) + FRAMING_BYTES, 0);
}

/** Refuses a call before any of it is written, or joined with other calls that it would bring down. */
export function checkSizes(writes: readonly Write[]): void {
  for (const { topic, records } of writes) {
    const large = records.find((record) => entryBytes(record) > format.MAX_ENTRY_BYTES);
    if (!large) continue;
    throw new HeadraceError(
      'record-too-large',
      `A record for topic ${topic} has ${entryBytes(large)} bytes with its key and envelope. The limit is ${format.MAX_ENTRY_BYTES}.`,
    );
  }
}

/** One write for each partition that has records, in their order. */
export function mergeWrites(writes: readonly Write[]): Write[] {
  const merged = new Map<string, Write>();
  for (const { topic, partition, records } of writes) {
    if (records.length === 0) continue;
    const place = `${partition} ${topic}`;
    const write = merged.get(place) ?? { topic, partition, records: [] };
    for (const record of records) write.records.push(record);
    merged.set(place, write);
  }
  return [...merged.values()];
}

/** Cuts records into runs that each fit a batch. */
export function cutRuns<T extends LogRecord>(records: readonly T[]): T[][] {
  const runs: T[][] = [];
  let bytes = Infinity;
  for (const record of records) {
    const size = entryBytes(record) + FRAMING_BYTES;
    if (bytes + size > TARGET_BATCH_BYTES) {
      runs.push([]);
      bytes = 0;
    }
    runs.at(-1)!.push(record);
    bytes += size;
  }
  return runs;
}

function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

function varintBytes(value: number): number {
  let bytes = 1;
  for (let rest = zigzag(value); rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes++;
  return bytes;
}

function putVarint(bytes: Buffer, at: number, value: number): number {
  let rest = zigzag(value);
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes[at++] = (rest & 0x7f) | 0x80;
  bytes[at] = rest;
  return at + 1;
}

function partBytes(part: Buffer | undefined): number {
  return part ? varintBytes(part.length) + part.length : 1;
}

function putPart(bytes: Buffer, at: number, part: Buffer | undefined): number {
  if (!part) return putVarint(bytes, at, ABSENT);
  const start = putVarint(bytes, at, part.length);
  bytes.set(part, start);
  return start + part.length;
}

function putRecord(bytes: Buffer, at: number, record: LogRecord, timeDelta: number, offsetDelta: number): number {
  const { key, envelope } = record;
  const value = record.tombstone ? undefined : record.value;
  const headers = envelope ? 1 + partBytes(format.ENVELOPE_HEADER) + partBytes(envelope) : 1;
  const length = 1 + varintBytes(timeDelta) + varintBytes(offsetDelta) + partBytes(key) + partBytes(value) + headers;
  at = putVarint(bytes, at, length);
  bytes[at++] = 0;
  at = putVarint(bytes, at, timeDelta);
  at = putVarint(bytes, at, offsetDelta);
  at = putPart(bytes, at, key);
  at = putPart(bytes, at, value);
  at = putVarint(bytes, at, envelope ? 1 : 0);
  return envelope ? putPart(bytes, putPart(bytes, at, format.ENVELOPE_HEADER), envelope) : at;
}

function encodeRecords(records: readonly LogRecord[], { time, baseOffset = 0, places }: BatchOptions): Buffer {
  const bytes = Buffer.allocUnsafe(sizeOf(records));
  let at = 0;
  for (let index = 0; index < records.length; index++) {
    const place = places?.[index];
    at = putRecord(
      bytes,
      at,
      records[index]!,
      place ? place.time - time : 0,
      place ? place.offset - baseOffset : index,
    );
  }
  return bytes.subarray(0, at);
}

/** One batch, of one of the runs that `cutRuns` gives. */
export function encodeBatch(records: readonly LogRecord[], options: BatchOptions): Buffer {
  const { time, baseOffset = 0, producer, sequence = ABSENT, places } = options;
  const { codec, bytes } = compress(encodeRecords(records, options));
  const batch = Buffer.allocUnsafe(format.RECORDS_AT + bytes.length);
  format.writeInt64(batch, baseOffset, 0);
  batch.writeInt32BE(batch.length - format.LEADER_EPOCH_AT, format.LENGTH_AT);
  batch.writeInt32BE(ABSENT, format.LEADER_EPOCH_AT);
  batch[format.VERSION_AT] = format.BATCH_VERSION;
  batch.writeInt16BE(codec | (producer?.transactional ? format.TRANSACTIONAL : 0), format.ATTRIBUTES_AT);
  batch.writeInt32BE(places ? places.at(-1)!.offset - baseOffset : records.length - 1, format.LAST_DELTA_AT);
  format.writeInt64(batch, time, format.FIRST_TIME_AT);
  format.writeInt64(batch, places?.reduce((a, b) => Math.max(a, b.time), time) ?? time, format.LATEST_TIME_AT);
  format.writeInt64(batch, producer?.id ?? ABSENT, format.PRODUCER_AT);
  batch.writeInt16BE(producer?.epoch ?? ABSENT, format.EPOCH_AT);
  batch.writeInt32BE(sequence, format.SEQUENCE_AT);
  batch.writeInt32BE(records.length, format.COUNT_AT);
  batch.set(bytes, format.RECORDS_AT);
  batch.writeUInt32BE(crc32c(batch.subarray(format.ATTRIBUTES_AT)), format.CRC_AT);
  return batch;
}
