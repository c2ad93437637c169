/** Reads all of a request's records, or refuses it as soon as it passes a limit. */
import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { hasCode, HeadraceError, messageOf } from '../../../pipeline/errors.ts';
import type { Decoding } from '../../../pipeline/plan.ts';
import { unpack } from '../formats/compression.ts';
import { checkLayout, readForSource } from '../formats/read-records.ts';
import { BREAK_ADVICE, bytesOf, type Batch, type Bytes, type RawRecord } from '../formats/reader.ts';
import {
  MAX_EXPANDED_BYTES,
  MAX_REQUEST_BYTES,
  MAX_REQUEST_RECORDS,
  mebibytes,
  RECORD_OVERHEAD_BYTES,
} from '../limits.ts';
import { Parcel } from '../parcel.ts';
import type { Share } from './budget.ts';
import { decodeUpload, UPLOAD_TYPE } from './upload.ts';

export interface BodyReading {
  decoding: Decoding;
  /** What dead letters call the body. */
  origin: string;
  share: Share;
}

const NOTHING_WRITTEN = 'Nothing was written.';
const CURL_TYPE = 'application/x-www-form-urlencoded';
const CURL_ADVICE = 'With curl use --data-binary, since -d joins the lines of a file.';

function tooLarge(what: string): HeadraceError {
  const advice = 'Send it in parts, as headrace send does.';
  return new HeadraceError('request-too-large', `The body ${what}. ${NOTHING_WRITTEN} ${advice}`);
}

const tooLong = (): HeadraceError => tooLarge(`is larger than the limit of ${mebibytes(MAX_REQUEST_BYTES)}`);
const expandsTooFar = (): HeadraceError => tooLarge(`expands past the limit of ${mebibytes(MAX_EXPANDED_BYTES)}`);

function mediaType({ headers }: IncomingMessage): string {
  return (headers['content-type'] ?? '').replace(/;.*/s, '').trim().toLowerCase();
}

function checkHeaders(request: IncomingMessage): void {
  if (Number(request.headers['content-length']) > MAX_REQUEST_BYTES) throw tooLong();
  const encoding = request.headers['content-encoding'] ?? '';
  if (!/^(|identity|gzip|x-gzip)$/i.test(encoding)) {
    throw new HeadraceError('unsupported-encoding', `Content-Encoding ${encoding} is not supported. Use gzip or none.`);
  }
  if (mediaType(request).startsWith('multipart/')) {
    const advice = 'Send the file itself as the body, as curl --data-binary @FILE does.';
    throw new HeadraceError('unsupported-encoding', `A multipart body is not supported. ${advice}`);
  }
}

async function* bounded(input: Bytes, limit: number, refusal: () => HeadraceError, share: Share): Bytes {
  let length = 0;
  try {
    for await (const chunk of input) {
      if ((length += chunk.length) > limit) throw refusal();
      share.take(chunk.length);
      yield chunk;
    }
  } catch (error) {
    // A 2xx would acknowledge records that never arrived, and unlike a file's writer, this sender is there to be told.
    throw hasCode(error, 'damaged-input')
      ? new HeadraceError('bad-body', `${messageOf(error)} ${NOTHING_WRITTEN}`)
      : error;
  }
}

function expansionGuard(share: Share): (layer: Bytes) => Bytes {
  return (layer) => bounded(layer, MAX_EXPANDED_BYTES, expandsTooFar, share);
}

async function* batchesOf(request: IncomingMessage, decoding: Decoding, share: Share): AsyncIterable<Batch, void> {
  // Left open on a refusal, so that the answer can still be sent.
  const sent = bounded(request.iterator({ destroyOnReturn: false }), MAX_REQUEST_BYTES, tooLong, share);
  const guard = expansionGuard(share);
  if (mediaType(request) !== UPLOAD_TYPE) return yield* readForSource(sent, decoding, guard);
  for (const batch of decodeUpload(await buffer(unpack(sent, guard)))) {
    checkLayout(decoding, batch.layout);
    yield batch;
  }
}

/** After a break, the sender must send the whole again, and nothing of it may count twice. */
function checkLimits(records: RawRecord[]): void {
  const over = records.find(({ limit, isBreak }) => limit !== undefined || isBreak);
  if (!over) return;
  const code = over.limit === 'size' ? 'record-too-large' : 'bad-body';
  throw new HeadraceError(code, `Line ${over.line}: ${over.fault!.replace(BREAK_ADVICE, '')} ${NOTHING_WRITTEN}`);
}

async function parcelOf(batches: AsyncIterable<Batch>, { origin, share }: BodyReading): Promise<Parcel> {
  const parcel = new Parcel();
  for await (const batch of batches) {
    checkLimits(batch.records);
    if (parcel.count + batch.records.length > MAX_REQUEST_RECORDS) {
      throw tooLarge(`has more than the limit of ${MAX_REQUEST_RECORDS} records`);
    }
    share.take(batch.records.length * RECORD_OVERHEAD_BYTES);
    parcel.add(batch, origin);
  }
  return parcel;
}

function asBadBody(error: unknown, advice = ''): never {
  throw hasCode(error, 'unreadable-input') ? new HeadraceError('bad-body', `${error.message}${advice}`) : error;
}

/** A client that has lost its line ends would otherwise be told that all is well. */
async function* unlessOnlyHeader(batches: AsyncIterable<Batch>, length: number, advice: string): AsyncIterable<Batch> {
  for await (const batch of batches) {
    if (batch.header?.length === length) {
      throw new HeadraceError('bad-body', `The body is one line, which was read as a header. ${advice}`);
    }
    yield batch;
  }
}

export async function readBody(request: IncomingMessage, reading: BodyReading): Promise<Parcel> {
  checkHeaders(request);
  const length = Number(request.headers['content-length']);
  const batches = unlessOnlyHeader(batchesOf(request, reading.decoding, reading.share), length, CURL_ADVICE);
  const mayBeJoined = mediaType(request) === CURL_TYPE && reading.decoding.format.type === 'delimited';
  return parcelOf(batches, reading).catch((error: unknown) => asBadBody(error, mayBeJoined ? ` ${CURL_ADVICE}` : ''));
}

/** A message of a WebSocket. Its own bytes have been charged to the share already. */
export function readMessageBody(message: Buffer, reading: BodyReading): Promise<Parcel> {
  const batches = readForSource(bytesOf(message), reading.decoding, expansionGuard(reading.share));
  return parcelOf(unlessOnlyHeader(batches, message.length, 'Send records with it.'), reading).catch(asBadBody);
}
