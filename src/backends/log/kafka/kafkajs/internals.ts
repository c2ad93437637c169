/**
 * The parts of kafkajs that Headrace uses, with their types. They lie below its public API, so its version is pinned.
 *
 * Its connections and protocol encoders are sound. Its producer and consumer are not used: they can repeat a sequence
 * number, deliver aborted records, miss heartbeats and make several objects for every record.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';

const load = createRequire(import.meta.url);

export interface Encoder {
  writeBoolean(value: boolean): Encoder;
  writeInt8(value: number): Encoder;
  writeInt16(value: number): Encoder;
  writeInt32(value: number): Encoder;
  writeInt64(value: number): Encoder;
  writeUVarInt(value: number): Encoder;
  writeString(value: string | null): Encoder;
  writeUVarIntString(value: string): Encoder;
  writeBytes(value: Buffer): Encoder;
  writeBuffer(value: Buffer): Encoder;
}

export interface Decoder {
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readUVarInt(): number;
  readString(): string | null;
  readUVarIntString(): string | null;
  /** Reads the length first unless it is given. Does not copy. */
  readBytes(length?: number): Buffer | null;
  readArray<T>(read: () => T): T[];
  readUVarIntArray<T>(read: () => T): T[] | null;
  forward(bytes: number): void;
}

/** A request, with the way to read its response. */
export interface Exchange<T> {
  request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<Encoder> };
  response: { decode(payload: Buffer): T | Promise<T>; parse(decoded: T): T | Promise<T> };
}

export interface Connection {
  /** What has arrived of the next response. */
  chunks: Buffer[];
  requestQueue: { pending: unknown[]; scheduleCheckPendingRequests(): void };
  connect(): Promise<unknown>;
  send<T>(exchange: Exchange<T>): Promise<T>;
  processData(bytes: Buffer): void;
}

interface ConnectionOptions {
  host: string;
  port: number;
  clientId: string;
  logger: object;
  socketFactory(options: { onConnect: () => void }): Socket;
  connectionTimeout: number;
  requestTimeout: number;
  enforceRequestTimeout: boolean;
}

type Requests = Record<string, { protocol(options: { version: number }): (fields: object) => Exchange<unknown> }>;

export const Encoder = load('kafkajs/src/protocol/encoder') as new (expectedBytes?: number) => Encoder;
export const Decoder = load('kafkajs/src/protocol/decoder') as new (bytes: Buffer) => Decoder;
export const Connection = load('kafkajs/src/network/connection') as new (options: ConnectionOptions) => Connection;
export const SaslAuthenticator = load('kafkajs/src/broker/saslAuthenticator') as new (
  connection: Pick<Connection, 'send'> & { sasl: object },
  logger: object,
  versions: object,
  isWithinProtocol: true,
) => { authenticate(): Promise<void>; sessionLifetime: string };
export const { requests } = load('kafkajs/src/protocol/requests') as { requests: Requests };
export const { createErrorFromCode } = load('kafkajs/src/protocol/error') as {
  createErrorFromCode: (code: number) => Error;
};
export const { MemberAssignment, MemberMetadata } = load(
  'kafkajs/src/consumer/assignerProtocol',
) as typeof import('kafkajs').AssignerProtocol;

/** An exchange that kafkajs lacks, or reads too slowly. */
export function exchangeOf<T>(
  api: Omit<Exchange<T>['request'], 'encode'>,
  body: Encoder,
  read: (decoder: Decoder) => T,
): Exchange<T> {
  return {
    request: { ...api, encode: () => Promise.resolve(body) },
    response: { decode: (payload) => read(new Decoder(payload)), parse: (decoded) => decoded },
  };
}

/** The error for a response's code, with the broker's own words if it gave any. */
export function errorOf(code: number, message?: string | null): Error | undefined {
  if (code === 0) return undefined;
  const error = createErrorFromCode(code);
  if (message) error.message = message;
  return error;
}

export function throwIfFailed(code: number, message?: string | null): void {
  const error = errorOf(code, message);
  if (error) throw error;
}
