/** The codecs of the Avro specification. Each undoes one block, within a limit. */
import { Readable } from 'node:stream';
import { inflateRawSync } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import { uncompressSync } from 'snappy';
import { mebibytes } from '../../limits.ts';
import { MAX_AVRO_BLOCK_BYTES } from '../limits.ts';
import { unzstd } from '../packing/zstd.ts';
import { bytesOf } from '../reader.ts';

export type Codec = (block: Buffer) => Buffer | Promise<Buffer>;

const TOO_LARGE = `it expands past the limit of ${mebibytes(MAX_AVRO_BLOCK_BYTES)}`;

function checkSize(length: number): void {
  if (length > MAX_AVRO_BLOCK_BYTES) throw new Error(TOO_LARGE);
}

async function joined(parts: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const kept: Buffer[] = [];
  let length = 0;
  for await (const part of parts) {
    checkSize((length += part.length));
    kept.push(Buffer.from(part));
  }
  return Buffer.concat(kept);
}

function deflate(block: Buffer): Buffer {
  try {
    return inflateRawSync(block, { maxOutputLength: MAX_AVRO_BLOCK_BYTES });
  } catch (error) {
    throw error instanceof RangeError ? new Error(TOO_LARGE) : error;
  }
}

/** The block starts with its expanded length, and is followed by the CRC-32 of what it expands to. */
function snappy(block: Buffer): Buffer {
  const lengthBytes = block.subarray(0, block.findIndex((byte) => byte < 0x80) + 1);
  checkSize(lengthBytes.reduceRight((length, byte) => length * 128 + (byte & 0x7f), 0));
  const expanded = uncompressSync(block.subarray(0, -4), { asBuffer: true }) as Buffer;
  if (crc32(expanded) !== block.readUInt32BE(block.length - 4)) throw new Error('its checksum is wrong');
  return expanded;
}

async function bzip2(block: Buffer): Promise<Buffer> {
  const { default: Bunzip } = await import('seek-bzip');
  let bytes = Buffer.allocUnsafe(64 * 1024);
  let length = 0;
  const writeByte = (byte: number): void => {
    if (length === bytes.length) {
      checkSize(length + 1);
      bytes = Buffer.concat([bytes], 2 * length);
    }
    bytes[length++] = byte;
  };
  let at = 0;
  // Given the block itself, the decoder would read zeros past its end for ever.
  const readByte = (): number => {
    if (at >= block.length) throw new Error('its bzip2 data ends too early');
    return block[at++]!;
  };
  const read = (into: Buffer, offset: number, count: number): number => block.copy(into, offset, at, (at += count));
  Bunzip.decode({ readByte, read }, { writeByte });
  return bytes.subarray(0, length);
}

async function xz(block: Buffer): Promise<Buffer> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  return joined(new XzReadableStream(Readable.toWeb(Readable.from([block])) as ReadableStream<Uint8Array>));
}

export const CODECS = new Map<string, Codec>([
  ['null', (block) => block],
  ['deflate', deflate],
  ['snappy', snappy],
  ['zstandard', (block) => joined(unzstd(bytesOf(block)))],
  ['bzip2', bzip2],
  ['xz', xz],
]);
