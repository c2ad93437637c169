/** POSIX tar, with the long names and large sizes of pax and GNU. Nothing is extracted, so names are only labels. */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import { damaged, type ByteReader } from '../byte-reader.ts';
import type { Archive, Entry } from './archive.ts';

const BLOCK_BYTES = 512;
const REGULAR = ['0', '', '7'];
const [LONG_NAME, PAX, SPARSE] = ['L', 'x', 'S'];

function textAt(header: Buffer, start: number, length: number): string {
  return header.toString('utf8', start, start + length).replace(/\0[^]*/, '');
}

/** Octal, or base 256 behind a high bit. */
function numberAt(header: Buffer, start: number, length: number): number {
  if (header[start]! < 0x80) return Number(`0o0${textAt(header, start, length).trim()}`);
  return header.subarray(start + 1, start + length).reduce((value, byte) => value * 256 + byte, 0);
}

function isHeader(header: Buffer): boolean {
  if (header.length < BLOCK_BYTES) return false;
  const block = header.subarray(0, BLOCK_BYTES);
  return block.reduce((sum, byte, at) => sum + (at >= 148 && at < 156 ? 0x20 : byte), 0) === numberAt(block, 148, 8);
}

function nameOf(header: Buffer): string {
  const prefix = textAt(header, 257, 6) === 'ustar' ? textAt(header, 345, 155) : '';
  return `${prefix && `${prefix}/`}${textAt(header, 0, 100)}`;
}

async function* entries(reader: ByteReader): AsyncIterable<Entry, void> {
  let announced: { path?: string; size?: string } = {};
  // Reading on past the closing zeros finds archives that were joined, and lets an outer checksum be checked.
  for (let isClosed = false; !isClosed || !(await reader.atEnd());) {
    const start = reader.position;
    const header = await reader.take(BLOCK_BYTES);
    if ((isClosed = header.every((byte) => byte === 0))) continue;
    const kind = textAt(header, 156, 1);
    const isAnnouncement = kind === LONG_NAME || kind === PAX;
    const size = isAnnouncement ? numberAt(header, 124, 12) : Number(announced.size ?? numberAt(header, 124, 12));
    if (!isHeader(header) || !Number.isSafeInteger(size) || (isAnnouncement && size > MAX_RECORD_BYTES)) {
      throw damaged(`The tar archive has a damaged header at byte ${start}.`);
    }
    if (kind === SPARSE) throw damaged(`The tar archive has a sparse file at byte ${start}. Pack it without --sparse.`);
    if (isAnnouncement) {
      const text = (await reader.take(size)).toString();
      if (kind === LONG_NAME) announced.path = text.replace(/\0[^]*/, '');
      else for (const [, key, value] of text.matchAll(/^\d+ (path|size)=(.*)$/gm)) announced[key as 'path'] = value;
    } else {
      if (REGULAR.includes(kind)) yield { name: announced.path ?? nameOf(header), content: reader.stream(size) };
      announced = {};
    }
    await reader.skipTo(start + BLOCK_BYTES * (1 + Math.ceil(size / BLOCK_BYTES)));
  }
}

export const tar: Archive = {
  what: 'The tar archive',
  expands: false,
  recognises: (head) => head.toString('latin1', 257, 262) === 'ustar' || isHeader(head),
  entries,
};
