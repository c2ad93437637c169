/** Fetch, version 11, with record batches left as the bytes that arrived. */
import type { AbortedTransaction } from '../../batches/aborts.ts';
import type { Position } from '../../log.ts';
import { Encoder, errorOf, exchangeOf, throwIfFailed, type Decoder, type Exchange } from './internals.ts';

const FETCH = { apiKey: 1, apiVersion: 11, apiName: 'Fetch' };

export const READ_COMMITTED = 1;
const NONE = -1;
const NO_SESSION = 0;

export interface FetchedPartition {
  partition: number;
  error: Error | undefined;
  lastStable: number;
  aborted: AbortedTransaction[];
  batches: Buffer;
}

/** partition | error | high watermark | last stable | log start | aborted (producer, first offset) | replica | batches */
function readPartition(decoder: Decoder): FetchedPartition {
  const readLong = (): number => Number(decoder.readInt64());
  const partition = decoder.readInt32();
  const error = errorOf(decoder.readInt16());
  decoder.forward(8);
  const lastStable = readLong();
  decoder.forward(8);
  const aborted = decoder.readArray(() => ({ producerId: readLong(), firstOffset: readLong() }));
  decoder.forward(4);
  return { partition, error, lastStable, aborted, batches: decoder.readBytes() ?? Buffer.alloc(0) };
}

/** throttle | error | session | topics (name, partitions) */
function readFetch(decoder: Decoder): FetchedPartition[] {
  decoder.forward(4);
  throwIfFailed(decoder.readInt16());
  decoder.forward(4);
  const topics = decoder.readArray(() => {
    decoder.readString();
    return decoder.readArray(() => readPartition(decoder));
  });
  return topics.flat();
}

/**
 * The broker fills `maxBytes` from the partitions in the order given, and sends the first batch whatever its size.
 *
 *   replica | wait | least bytes | most bytes | isolation | session | session epoch |
 *   topics (name, partitions (partition, leader epoch, offset, log start, most bytes)) | forgotten topics | rack
 */
export function fetch(
  topic: string,
  from: Position[],
  maxBytes: number,
  waitMillis: number,
): Exchange<FetchedPartition[]> {
  const body = new Encoder().writeInt32(NONE).writeInt32(waitMillis).writeInt32(1).writeInt32(maxBytes);
  body.writeInt8(READ_COMMITTED).writeInt32(NO_SESSION).writeInt32(NONE);
  body.writeInt32(1).writeString(topic).writeInt32(from.length);
  for (const { partition, offset } of from) {
    body.writeInt32(partition).writeInt32(NONE).writeInt64(offset).writeInt64(NONE).writeInt32(maxBytes);
  }
  body.writeInt32(0).writeString('');
  return exchangeOf(FETCH, body, readFetch);
}
