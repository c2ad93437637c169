/** Metadata, version 10: the first that gives a topic's id. kafkajs stops at 6. */
import { Encoder, exchangeOf, throwIfFailed, type Decoder, type Exchange } from './internals.ts';
import type { Address } from './link.ts';

export const METADATA = { apiKey: 3, apiVersion: 10, apiName: 'Metadata' };

const UUID_BYTES = 16;
const NO_TAGS = 0;
const UNKNOWN_TOPIC = 3;

export interface TopicMetadata {
  /** Spelt as Kafka's tools print it. */
  id: string;
  /** By partition. Undefined while one has no leader. */
  leaders: (Address | undefined)[];
}

export interface Metadata {
  brokers: Address[];
  controller: Address | undefined;
  topic: TopicMetadata | undefined;
}

/** kafkajs's own `readTaggedFields` takes each one to be a byte shorter than it is. */
function skipTags(decoder: Decoder): void {
  for (let tags = decoder.readUVarInt(); tags > 0; tags--) {
    decoder.readUVarInt();
    decoder.forward(decoder.readUVarInt());
  }
}

function readStructs<T>(decoder: Decoder, read: () => T): T[] {
  const readStruct = (): T => {
    const struct = read();
    skipTags(decoder);
    return struct;
  };
  return decoder.readUVarIntArray(readStruct) ?? [];
}

/** id | host | port | rack */
function readBroker(decoder: Decoder): [number, Address] {
  const id = decoder.readInt32();
  const address = { host: decoder.readUVarIntString()!, port: decoder.readInt32() };
  decoder.readUVarIntString();
  return [id, address];
}

/** error | partition | leader | leader epoch | replicas | in-sync replicas | offline replicas */
function readPartition(decoder: Decoder): [number, number] {
  decoder.forward(2);
  const led: [number, number] = [decoder.readInt32(), decoder.readInt32()];
  decoder.forward(4);
  for (let lists = 0; lists < 3; lists++) decoder.readUVarIntArray(() => decoder.readInt32());
  return led;
}

/** error | name | id | is internal | partitions | allowed operations */
function readTopic(decoder: Decoder, brokers: Map<number, Address>): TopicMetadata | undefined {
  const code = decoder.readInt16();
  decoder.readUVarIntString();
  const id = decoder.readBytes(UUID_BYTES)!.toString('base64url');
  decoder.forward(1);
  const partitions = readStructs(decoder, () => readPartition(decoder)).sort(([a], [b]) => a - b);
  decoder.forward(4);
  if (code === UNKNOWN_TOPIC) return undefined;
  throwIfFailed(code);
  return { id, leaders: partitions.map(([, leader]) => brokers.get(leader)) };
}

/** header's tags | throttle | brokers | cluster id | controller | topics */
function readMetadata(decoder: Decoder): Metadata {
  skipTags(decoder);
  decoder.forward(4);
  const brokers = new Map(readStructs(decoder, () => readBroker(decoder)));
  decoder.readUVarIntString();
  const controller = brokers.get(decoder.readInt32());
  const [topic] = readStructs(decoder, () => readTopic(decoder, brokers));
  return { brokers: [...brokers.values()], controller, topic };
}

/** header's tags | topics (id, name) | create it | list the cluster's allowed operations | list the topic's */
export function metadata(topic: string): Exchange<Metadata> {
  const body = new Encoder().writeUVarInt(NO_TAGS);
  // A list's length is stored plus one.
  body.writeUVarInt(2).writeBuffer(Buffer.alloc(UUID_BYTES)).writeUVarIntString(topic).writeUVarInt(NO_TAGS);
  body.writeBoolean(false).writeBoolean(false).writeBoolean(false).writeUVarInt(NO_TAGS);
  return exchangeOf(METADATA, body, readMetadata);
}
