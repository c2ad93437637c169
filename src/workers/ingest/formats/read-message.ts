/** Reads one message that has its own bounds: the value of a Kafka record, or an event of a social stream. */
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import { datumReader } from '../../../pipeline/formats/avro/schema.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import type { WriterSchemas } from './avro/schema-registry.ts';
import { sizedRecord } from './batching.ts';
import { readPostMessage } from './post/post.ts';
import { readForSource } from './read-records.ts';
import { bytesOf, type Batch } from './reader.ts';

const CONFLUENT_PREFIX_BYTES = 5;

export interface MessageOptions {
  /** With it, an Avro message has Confluent's framing: a zero, its schema's id in four bytes, and the datum. */
  schemas?: WriterSchemas;
  signal?: AbortSignal;
}

async function confluentBatch(message: Buffer, schemas: WriterSchemas, signal?: AbortSignal): Promise<Batch> {
  if (message.length < CONFLUENT_PREFIX_BYTES || message[0] !== 0) {
    throw new HeadraceError('bad-record', "The message lacks Confluent's framing: a zero byte, and a schema's id.");
  }
  const schema = await schemas.schemaOf(message.readUInt32BE(1), signal);
  datumReader(schema);
  return { layout: { type: 'avro', schema }, records: [sizedRecord(message.subarray(CONFLUENT_PREFIX_BYTES), 1)] };
}

async function batchesOf(message: Buffer, decoding: Decoding, { schemas, signal }: MessageOptions): Promise<Batch[]> {
  const { type } = decoding.format;
  if (type === 'post') return [readPostMessage(message)];
  if (type === 'avro' && schemas) return [await confluentBatch(message, schemas, signal)];
  const batches: Batch[] = [];
  for await (const batch of readForSource(bytesOf(message), decoding)) batches.push(batch);
  return batches;
}

/**
 * A message may give no record (see `skipped`), one or several, and each message may have another layout. One that
 * cannot be read gives a record with a fault. It throws only when the schemas cannot be reached.
 */
export async function readMessage(message: Buffer, decoding: Decoding, options: MessageOptions = {}): Promise<Batch[]> {
  try {
    return await batchesOf(message, decoding, options);
  } catch (error) {
    if (!hasCode(error, 'bad-record') && !hasCode(error, 'unreadable-input')) throw error;
    return [{ layout: { type: 'json' }, records: [sizedRecord(message, 1, messageOf(error))] }];
  }
}
