/** Produce, version 7, of record batches that are encoded already, so that a retry sends the very same bytes. */
import { Encoder, errorOf, exchangeOf, type Decoder, type Exchange } from './internals.ts';

const PRODUCE = { apiKey: 0, apiVersion: 7, apiName: 'Produce' };

const ALL_REPLICAS = -1;

export interface PartitionBatch {
  partition: number;
  bytes: Buffer;
}

export interface Produced {
  partition: number;
  error: Error | undefined;
}

/** topics (name, partitions (partition, error, base offset, append time, log start)) | throttle */
function readProduce(decoder: Decoder): Produced[] {
  const readPartition = (): Produced => {
    const produced = { partition: decoder.readInt32(), error: errorOf(decoder.readInt16()) };
    decoder.forward(24);
    return produced;
  };
  const topics = decoder.readArray(() => {
    decoder.readString();
    return decoder.readArray(readPartition);
  });
  return topics.flat();
}

/** transactional id | acknowledgements | timeout | topics (name, partitions (partition, one batch)) */
export function produce(
  topic: string,
  batches: PartitionBatch[],
  options: { transactionalId: string | null; timeoutMillis: number },
): Exchange<Produced[]> {
  const body = new Encoder(batches.reduce((sum, { bytes }) => sum + bytes.length + 8, 1024));
  body.writeString(options.transactionalId).writeInt16(ALL_REPLICAS).writeInt32(options.timeoutMillis);
  body.writeInt32(1).writeString(topic).writeInt32(batches.length);
  for (const { partition, bytes } of batches) body.writeInt32(partition).writeBytes(bytes);
  return exchangeOf(PRODUCE, body, readProduce);
}
