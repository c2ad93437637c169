/**
 * Zip, read from the front by its local headers, since the directory at its end cannot be reached in a stream. It takes
 * Zip64, and entries whose sizes follow them in a data descriptor.
 */
import { createInflateRaw } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import { damaged, type ByteReader } from '../byte-reader.ts';
import { unreadPacking } from '../compression.ts';
import type { Bytes } from '../reader.ts';
import type { Archive, Entry } from './archive.ts';
import { Inflater, STEP_BYTES, ZLIB_OPTIONS } from './inflater.ts';
import { unzstd } from './zstd.ts';

const LOCAL_HEADER = 0x04034b50;
const DIRECTORY = [0x02014b50, 0x06054b50, 0x06064b50];
const DESCRIPTOR = Buffer.from('PK\x07\x08');
const [STORED, DEFLATED, ZSTD] = [0, 8, 93];
const [ENCRYPTED, HAS_DESCRIPTOR] = [1, 8];
const IN_ZIP64 = 0xffffffff;
const WORKBOOK = /^(\[Content_Types\]\.xml|mimetype|_rels\/\.rels|docProps\/app\.xml|xl\/.*\.(xml|rels))$/;

interface Header {
  name: string;
  flags: number;
  method: number;
  crc: number;
  packedSize: number;
  isZip64: boolean;
}

function zip64Sizes(extra: Buffer): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === 1 && at + 20 <= extra.length) return extra.subarray(at + 4, at + 20);
  }
  return undefined;
}

async function readHeader(reader: ByteReader): Promise<Header> {
  const fixed = await reader.take(26);
  const name = (await reader.take(fixed.readUInt16LE(22))).toString();
  const wide = zip64Sizes(await reader.take(fixed.readUInt16LE(24)));
  const size = fixed.readUInt32LE(14);
  return {
    name,
    flags: fixed.readUInt16LE(2),
    method: fixed.readUInt16LE(4),
    crc: fixed.readUInt32LE(10),
    packedSize: wide && size === IN_ZIP64 ? Number(wide.readBigUInt64LE(8)) : size,
    isZip64: wide !== undefined,
  };
}

/** Deflate marks its own end. */
async function* inflated(reader: ByteReader): Bytes {
  const inflater = new Inflater(createInflateRaw(ZLIB_OPTIONS), 'The zip archive');
  try {
    for (let isWhole = false; !isWhole;) {
      if (await reader.atEnd()) throw reader.cutShort();
      const [piece, before] = [reader.ahead.subarray(0, STEP_BYTES), inflater.consumed];
      yield* inflater.write(piece);
      isWhole = reader.use(inflater.consumed - before).length < piece.length;
    }
  } finally {
    inflater.destroy();
  }
}

/** Content of an unstated size ends at the first descriptor that states the size so far. */
async function* upToDescriptor(reader: ByteReader): Bytes {
  const start = reader.position;
  for (;;) {
    const bytes = await reader.look(32);
    if (bytes.length < 32) throw reader.cutShort();
    const last = bytes.length - 16;
    const isEnd = (at: number): boolean => bytes.readUInt32LE(at + 8) === (reader.position + at - start) % 2 ** 32;
    let at = bytes.indexOf(DESCRIPTOR);
    while (at >= 0 && at < last && !isEnd(at)) at = bytes.indexOf(DESCRIPTOR, at + 1);
    const isFound = at >= 0 && at < last;
    yield reader.use(isFound ? at : last);
    if (isFound) return;
  }
}

async function descriptorCrc(reader: ByteReader, isWide: boolean): Promise<number> {
  const first = await reader.take(4);
  const crc = first.equals(DESCRIPTOR) ? await reader.take(4) : first;
  await reader.take(isWide ? 16 : 8);
  return crc.readUInt32LE();
}

async function* contentOf(reader: ByteReader, { flags, method, crc, packedSize, isZip64 }: Header): Bytes {
  const hasDescriptor = (flags & HAS_DESCRIPTOR) !== 0;
  const stored = (): Bytes => (hasDescriptor && packedSize === 0 ? upToDescriptor(reader) : reader.stream(packedSize));
  const isDeflated = method === DEFLATED && (hasDescriptor || packedSize > 0);
  let [sum, size] = [0, 0];
  for await (const chunk of isDeflated ? inflated(reader) : method === ZSTD ? unzstd(stored()) : stored()) {
    if (chunk.length > 0) sum = crc32(chunk, sum);
    size += chunk.length;
    yield chunk;
  }
  const stated = hasDescriptor ? await descriptorCrc(reader, isZip64 || size >= IN_ZIP64) : crc;
  if (sum !== stated) throw damaged('The zip archive is damaged (a checksum is wrong).');
}

async function* entries(reader: ByteReader): AsyncIterable<Entry, void> {
  for (;;) {
    const start = reader.position;
    const signature = (await reader.take(4)).readUInt32LE();
    if (DIRECTORY.includes(signature)) break;
    if (signature !== LOCAL_HEADER) throw damaged(`The zip archive has a damaged header at byte ${start}.`);
    const header = await readHeader(reader);
    const { name, flags, method } = header;
    if (start === 0 && WORKBOOK.test(name)) throw unreadPacking('an Excel workbook or another office document');
    if (flags & ENCRYPTED) throw damaged('The zip archive is encrypted. Pack it without a password.');
    if (![STORED, DEFLATED, ZSTD].includes(method)) {
      throw damaged(`The zip archive uses the method ${method}. Pack it with deflate, which is the usual one.`);
    }
    yield { name, content: contentOf(reader, header) };
  }
  while (!(await reader.atEnd())) reader.use(reader.ahead.length);
}

export const zip: Archive = {
  what: 'The zip archive',
  expands: true,
  recognises: (head) => /^504b(0304|0506)/.test(head.toString('hex', 0, 4)),
  entries,
};
