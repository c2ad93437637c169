/**
 * A tick is an entry of the log that holds no record and only moves event time, so that a replay moves it alike. To all
 * that decode, it looks like a record that ingest could not read, and the archive keeps it with those.
 *
 * Its envelope has the layout TICK_LAYOUT, which no record has, and its value is JSON.
 */
import { decodeEnvelope, envelopeEncoder } from './envelope.ts';
import { checkFormat } from './errors.ts';
import { LAYOUT_ID_BYTES } from './layout.ts';
import { ENVELOPE, partOf, type LogRecord, type Slice } from './slice.ts';

export interface Tick {
  /** The partition was seen to get no record for this many milliseconds. */
  idle?: number;
  /** No record is expected that is older than the latest, so rows need no longer wait for their order. */
  release?: boolean;
  /** It stands for an erased record of this event time, in microseconds. */
  time?: number;
}

const FORMAT = 1;
export const TICK_LAYOUT = '00'.repeat(LAYOUT_ID_BYTES);
/** The reason that a decoder gives for a tick. */
export const TICK_REASON = 'tick';

const envelope = envelopeEncoder(TICK_LAYOUT, '')(0, TICK_REASON);

export function tickRecord(tick: Tick): LogRecord {
  return { value: Buffer.from(JSON.stringify({ format: FORMAT, ...tick })), envelope };
}

export function readTick(value: string): Tick {
  const { format, ...tick } = JSON.parse(value) as Tick & { format: number };
  checkFormat('A tick', format, FORMAT);
  return tick;
}

export function isTick(slice: Slice, index: number): boolean {
  return decodeEnvelope(partOf(slice, index, ENVELOPE))?.layoutId === TICK_LAYOUT;
}
