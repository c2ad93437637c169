/**
 * Undoes zstd (RFC 8878), of any number of frames. The decoder neither bounds its window nor checks a frame's checksum,
 * so frames are walked here, and it is given one block at a time.
 */
import { createContext, Script } from 'node:vm';
import { Xxh64 } from '@node-rs/xxhash';
import { Decompress } from 'fzstd';
import { HeadraceError, messageOf } from '../../../../pipeline/errors.ts';
import { mebibytes } from '../../limits.ts';
import { MAX_ZSTD_WINDOW_BYTES } from '../limits.ts';
import { ByteReader, damaged } from '../byte-reader.ts';
import type { Bytes } from '../reader.ts';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAX_BLOCK_BYTES = 128 * 1024;
const REPEATED_BYTE = 1;
/** A sound block takes about a millisecond. */
const BLOCK_MILLIS = 3000;
const LOOPING_MICROS = 1_000_000;
const WATCHED = createContext();
const CALL = new Script('decode()');

interface FrameHeader {
  bytes: Buffer;
  hasChecksum: boolean;
  contentSize: number | undefined;
}

function broken(what: string): Error {
  return damaged(`The zstd data is damaged (${what}).`);
}

/** Some damage sends the decoder into a loop. A process that was only kept waiting must not call its file damaged. */
function watched(decode: () => void): void {
  const before = process.cpuUsage();
  try {
    CALL.runInContext(Object.assign(WATCHED, { decode }), { timeout: BLOCK_MILLIS });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw broken(messageOf(error));
    if (process.cpuUsage(before).user > LOOPING_MICROS) throw broken('a block never ends');
    throw new HeadraceError('backend-unavailable', 'A zstd block was not decoded in time.', { retriable: true });
  }
}

function littleEndian(bytes: Buffer): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

async function frameHeader(reader: ByteReader, magic: Buffer): Promise<FrameHeader> {
  const descriptor = await reader.take(1);
  const flags = descriptor[0]!;
  const isSingle = (flags & 0x20) !== 0;
  const window = await reader.take(isSingle ? 0 : 1);
  const dictionary = await reader.take([0, 1, 2, 4][flags & 3]!);
  const size = await reader.take([Number(isSingle), 2, 4, 8][flags >> 6]!);
  if (littleEndian(dictionary) !== 0) throw damaged('The zstd data needs a dictionary. Compress it without one.');
  const contentSize = size.length === 0 ? undefined : littleEndian(size) + (size.length === 2 ? 256 : 0);
  const windowSize = isSingle ? contentSize! : 2 ** (7 + (window[0]! >> 3)) * (8 + (window[0]! & 7));
  if (windowSize > MAX_ZSTD_WINDOW_BYTES) {
    throw damaged(`The zstd data has a window larger than the limit of ${mebibytes(MAX_ZSTD_WINDOW_BYTES)}.`);
  }
  const bytes = Buffer.concat([magic, descriptor, window, dictionary, size]);
  return { bytes, hasChecksum: (flags & 4) !== 0, contentSize };
}

async function* frame(reader: ByteReader, { bytes, hasChecksum, contentSize }: FrameHeader): Bytes {
  const output: Buffer[] = [];
  const decoder = new Decompress((block) => output.push(Buffer.from(block)));
  const hash = new Xxh64();
  let [total, checksum] = [0, 0];
  for (let before = [bytes], isLast = false; !isLast; before = []) {
    const header = await reader.take(3);
    const [size, kind] = [littleEndian(header) >> 3, (header[0]! >> 1) & 3];
    if (size > MAX_BLOCK_BYTES) throw broken('a block is too large');
    isLast = (header[0]! & 1) === 1;
    const content = await reader.take(kind === REPEATED_BYTE ? 1 : size);
    const trailer = await reader.take(isLast && hasChecksum ? 4 : 0);
    checksum = littleEndian(trailer);
    watched(() => void decoder.push(Buffer.concat([...before, header, content, trailer]), isLast));
    for (const block of output.splice(0)) {
      total += block.length;
      if (hasChecksum) hash.update(block);
      yield block;
    }
  }
  if (total !== (contentSize ?? total)) throw broken('its length is wrong');
  if (hasChecksum && Number(hash.digest() & 0xffffffffn) !== checksum) throw broken('its checksum is wrong');
}

export async function* unzstd(input: Bytes): Bytes {
  const reader = new ByteReader(input, 'The zstd data');
  try {
    while (!(await reader.atEnd())) {
      const magic = await reader.take(4);
      if (magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC) {
        const length = (await reader.take(4)).readUInt32LE();
        await reader.skipTo(reader.position + length);
      } else if (magic.readUInt32LE() === MAGIC) yield* frame(reader, await frameHeader(reader, magic));
      else throw broken('more data follows its end');
    }
  } finally {
    await reader.close();
  }
}
