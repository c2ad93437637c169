/**
 * Kafka's record batch, version 2. The embedded log stores the same bytes, so one writer and one reader serve both.
 *
 *   batch:  base offset (8) | length of the rest (4) | leader epoch (4) | version (1) | CRC-32C of the rest (4) |
 *           attributes (2) | last offset delta (4) | first time (8) | latest time (8) | producer id (8) |
 *           producer epoch (2) | first sequence (4) | count (4) | records, compressed as one
 *   record: length | attributes (1) | time delta | offset delta | key | value | header count | (name | value)...
 *
 * A record's numbers are zigzag varints. Its key, value and header parts each follow their length, -1 when absent.
 */
import { MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';

export const LENGTH_AT = 8;
export const LEADER_EPOCH_AT = 12;
export const VERSION_AT = 16;
export const CRC_AT = 17;
export const ATTRIBUTES_AT = 21;
export const LAST_DELTA_AT = 23;
export const FIRST_TIME_AT = 27;
export const LATEST_TIME_AT = 35;
export const PRODUCER_AT = 43;
export const EPOCH_AT = 51;
export const SEQUENCE_AT = 53;
export const COUNT_AT = 57;
export const RECORDS_AT = 61;

export const BATCH_VERSION = 2;
export const CODEC_MASK = 0x07;
export const BROKER_TIME = 0x08;
export const TRANSACTIONAL = 0x10;
export const CONTROL = 0x20;

export const ENVELOPE_HEADER = Buffer.from('headrace');

/** A record's value, key and envelope together. The key is cut from the value, so it may be as long. */
export const MAX_ENTRY_BYTES = 2 * MAX_RECORD_BYTES + 64 * 1024;
/** What a topic must accept: the longest record, alone in its batch. */
export const MAX_BATCH_BYTES = MAX_ENTRY_BYTES + 1024;

const WORD = 2 ** 32;

/** Exact up to 2^53, which offsets, times and producer ids stay far below. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * WORD + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, value: number, at: number): void {
  bytes.writeInt32BE(Math.floor(value / WORD), at);
  bytes.writeUInt32BE(value >>> 0, at + 4);
}
