/**
 * Avro's object container file.
 *
 *   "Obj" 1 | metadata (a map of bytes) | sync (16)
 *   then for each block: count | size | datums, compressed by the codec | sync
 */
import { HeadraceError, hasCode, messageOf } from '../../../../pipeline/errors.ts';
import { DatumFault, DatumInput } from '../../../../pipeline/formats/avro/datum-input.ts';
import { datumReader, type DatumReader } from '../../../../pipeline/formats/avro/schema.ts';
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import { mebibytes } from '../../limits.ts';
import { MAX_AVRO_BLOCK_BYTES, MAX_AVRO_BLOCK_RECORDS } from '../limits.ts';
import { numberedBatches } from '../batching.ts';
import { damaged, type ByteReader } from '../byte-reader.ts';
import type { Batch } from '../reader.ts';
import { CODECS, type Codec } from './codecs.ts';

export const CONTAINER_MAGIC = Buffer.from('Obj\x01');
const SYNC_BYTES = 16;

interface Header {
  schema: string;
  codec: Codec;
  sync: Buffer;
}

/** Reads one encoded thing off the front, waiting for as many bytes as it takes. */
export async function readEncoded<T>(reader: ByteReader, what: string, read: (input: DatumInput) => T): Promise<T> {
  for (; ; await reader.more()) {
    const input = new DatumInput(reader.ahead, 0, Math.min(reader.ahead.length, MAX_RECORD_BYTES));
    try {
      const value = read(input);
      reader.use(input.at);
      return value;
    } catch (error) {
      if (!(error instanceof DatumFault)) throw error;
      if (error.isShort && input.end < MAX_RECORD_BYTES) continue;
      const why = error.isShort ? `it is longer than the limit of ${mebibytes(MAX_RECORD_BYTES)}` : error.message;
      throw damaged(`${what} at byte ${reader.position} cannot be read: ${why}.`);
    }
  }
}

function readMetadata(input: DatumInput): Map<string, string> {
  const metadata = new Map<string, string>();
  input.skip(CONTAINER_MAGIC.length);
  for (let count = input.size(); count !== 0; count = input.size()) {
    if (count < 0) input.size();
    for (let left = Math.abs(count); left > 0; left--) metadata.set(input.text(), input.take(input.size()).toString());
  }
  return metadata;
}

async function readHeader(reader: ByteReader): Promise<Header> {
  const metadata = await readEncoded(reader, 'The Avro header', readMetadata);
  const name = metadata.get('avro.codec') ?? 'null';
  const codec = CODECS.get(name);
  if (!codec) throw damaged(`The Avro codec "${name.slice(0, 40)}" is none of ${[...CODECS.keys()].join(', ')}.`);
  return { schema: metadata.get('avro.schema') ?? '', codec, sync: await reader.take(SYNC_BYTES) };
}

/** A block is checked whole before any of it is given, since one wrong length shifts all that follows. */
function endsOfDatums(block: Buffer, count: number, read: DatumReader): number[] {
  const input = new DatumInput(block);
  if (count > MAX_AVRO_BLOCK_RECORDS)
    throw new Error(`it has more than the limit of ${MAX_AVRO_BLOCK_RECORDS} records`);
  const ends: number[] = [];
  while (ends.length < count) {
    read(input);
    ends.push(input.at);
  }
  if (input.at < block.length) throw new Error('bytes follow its last record');
  return ends;
}

function* datums(block: Buffer, ends: number[]): Iterable<{ bytes: Buffer }> {
  let start = 0;
  for (const end of ends) yield { bytes: block.subarray(start, (start = end)) };
}

async function* blocksOf(reader: ByteReader, header: Header): AsyncIterable<Iterable<{ bytes: Buffer }>> {
  const read = datumReader(header.schema);
  while (!(await reader.atEnd())) {
    const start = reader.position;
    const broken = (why: string): Error => damaged(`The Avro block at byte ${start} cannot be read: ${why}.`);
    const [count, size] = await readEncoded(reader, 'The Avro block', (input) => [input.size(), input.size()] as const);
    if (count < 0 || size < 0) throw broken('a length is negative');
    if (size > MAX_AVRO_BLOCK_BYTES) throw broken(`it is larger than the limit of ${mebibytes(MAX_AVRO_BLOCK_BYTES)}`);
    const packed = await reader.take(size);
    if (!header.sync.equals(await reader.take(SYNC_BYTES))) throw broken("it does not end in the file's sync marker");
    let block: Buffer;
    let ends: number[];
    try {
      block = await header.codec(packed);
      ends = endsOfDatums(block, count, read);
    } catch (error) {
      if (error instanceof HeadraceError && error.retriable) throw error;
      throw broken(messageOf(error).replace(/\.$/, ''));
    }
    yield datums(block, ends);
  }
}

export async function* readContainer(reader: ByteReader): AsyncIterable<Batch, void> {
  const header = await readHeader(reader).catch((error: unknown) => {
    throw hasCode(error, 'damaged-input') ? new HeadraceError('unreadable-input', error.message) : error;
  });
  yield* numberedBatches({ type: 'avro', schema: header.schema }, blocksOf(reader, header));
}
