/**
 * Files of BER call records: bare, within wrappers (of which a TAP batch is one), or framed as in TS 32.297.
 *
 *   file length (4) | header length (4) | ... | count of records (4, at byte 18) | ...
 *   then for each record: length (2) | release and version (1) | encoding and specification (1) | [release (1)] | record
 */
import { MAX_RECORD_BYTES } from '../../../../pipeline/limits.ts';
import { mebibytes, SAMPLE_BYTES } from '../../limits.ts';
import { numberedBatches } from '../batching.ts';
import { ByteReader, damaged } from '../byte-reader.ts';
import type { FormatReader } from '../reader.ts';
import { findWrapper, looksLikeBer, RecordMaps } from './record-finding.ts';
import { recordJson } from './record-json.ts';
import { TAP_WRAPPER, TapContext } from './tap-batch.ts';
import { BerFault, INDEFINITE, isEndMark, readElement, readHead, type Element, type Head } from './tlv.ts';

type Made = { bytes: Buffer; fault?: string };
type Runs = AsyncIterable<Made[]>;

const LEAST_FILE_HEADER_BYTES = 50;
const MOST_FILE_HEADER_BYTES = 54 + 2 * 0xffff;
const UNSTATED = 0xffffffff;
const EXTENDED_RELEASE = 7;
const BER_ENCODING = 1;
const LONGEST_HEAD_BYTES = 16;

function isFramed(head: Buffer): boolean {
  // No record starts with a zero, so this is the beginning of a header.
  if (head.length < LEAST_FILE_HEADER_BYTES) return head[0] === 0 && head.some((byte) => byte !== 0);
  const [fileLength, headerLength] = [head.readUInt32BE(0), head.readUInt32BE(4)];
  const month = head[10]! >> 4;
  const fits = headerLength >= LEAST_FILE_HEADER_BYTES && headerLength <= Math.min(fileLength, MOST_FILE_HEADER_BYTES);
  return fits && month <= 12 && LEAST_FILE_HEADER_BYTES + head.readUInt16BE(48) <= headerLength;
}

/** For a record whose length is known, so that a fault within it costs no other. */
function recordIn(bytes: Buffer, position: number, maps: RecordMaps, batch?: TapContext): Made {
  try {
    const element = readElement(bytes, 0);
    if (element?.next !== bytes.length) throw new BerFault('its length is not that of its frame');
    return recordJson(bytes, element, maps.of(bytes, element, batch !== undefined), batch);
  } catch (error) {
    if (!(error instanceof BerFault)) throw error;
    return { bytes, fault: `The record at byte ${position} is not valid BER: ${error.message}.` };
  }
}

function miscount(what: string, stated: number, found: number): Made[] {
  return [{ bytes: Buffer.alloc(0), fault: `${what} states ${stated} records, but it has ${found}. All were read.` }];
}

async function* framedRecords(reader: ByteReader, maps: RecordMaps): Runs {
  while (!(await reader.atEnd())) {
    const start = reader.position;
    const header = await reader.take(LEAST_FILE_HEADER_BYTES);
    if (!isFramed(header))
      throw damaged(`The TS 32.297 file goes on at byte ${start}, past the length that it states.`);
    const [length, stated] = [header.readUInt32BE(0), header.readUInt32BE(18)];
    await reader.skipTo(start + header.readUInt32BE(4));
    let count = 0;
    for (; length === UNSTATED ? !(await reader.atEnd()) : reader.position < start + length; count++) {
      const frame = await reader.take(4);
      if (frame[2]! >> 5 === EXTENDED_RELEASE) await reader.take(1);
      const position = reader.position;
      if (frame[3]! >> 5 !== BER_ENCODING) throw damaged(`The record at byte ${position} is marked as not BER.`);
      yield [recordIn(await reader.take(frame.readUInt16BE()), position, maps)];
    }
    if (stated !== count && stated !== UNSTATED) yield miscount("The file's header", stated, count);
  }
}

/** Goes down through the wrappers without holding them, and holds one record at a time. */
class WrappedRecords {
  readonly #reader: ByteReader;
  readonly #maps: RecordMaps;
  readonly #path: string[];
  #batch: TapContext | undefined;
  #count = 0;
  /** Whether the innermost wrapper was met. */
  #isFound = false;

  constructor(reader: ByteReader, maps: RecordMaps, path: string[]) {
    this.#reader = reader;
    this.#maps = maps;
    this.#path = path;
  }

  async *all(): Runs {
    try {
      yield* this.#level(0, Infinity);
    } catch (error) {
      if (!(error instanceof BerFault)) throw error;
      throw damaged(`The BER data cannot be read at byte ${this.#reader.position}: ${error.message}.`);
    }
    if (this.#isFound || this.#path === TAP_WRAPPER) return;
    throw damaged(`The BER data has no element ${this.#path.join('/')}. Check format.wrapper.`);
  }

  /** `end` is where the wrapper's content ends, INDEFINITE, or Infinity outside of all. */
  async *#level(depth: number, end: number): Runs {
    const reader = this.#reader;
    this.#isFound ||= depth === this.#path.length;
    while (await this.#hasNext(end)) {
      const head = await this.#head();
      const contentEnd = head.length === INDEFINITE ? INDEFINITE : reader.position + head.start + head.length;
      if (end !== INDEFINITE && contentEnd > end)
        throw new BerFault('a value is longer than the wrapper that holds it');
      if (depth === this.#path.length) yield [await this.#record(head)];
      else if (head.tag === this.#path[depth] && head.isConstructed) yield* this.#enter(depth, head, contentEnd);
      else if (this.#batch || head.length === INDEFINITE) {
        const [bytes, element] = await this.#element();
        this.#batch?.note(bytes, element);
      } else await reader.skipTo(contentEnd);
    }
  }

  async *#enter(depth: number, head: Head, end: number): Runs {
    const isBatch = depth === 0 && this.#path.join() === TAP_WRAPPER.join();
    if (isBatch) [this.#batch, this.#count] = [new TapContext(), 0];
    this.#reader.use(head.start);
    yield* this.#level(depth + 1, end);
    const stated = isBatch ? this.#batch?.statedCount : undefined;
    if (stated !== undefined && stated !== this.#count) yield miscount("The TAP batch's audit", stated, this.#count);
  }

  /** Switches fill their blocks up with 00 or FF. */
  async #hasNext(end: number): Promise<boolean> {
    const reader = this.#reader;
    if (end === INDEFINITE) {
      if (!isEndMark(await reader.look(2), 0)) return true;
      reader.use(2);
      return false;
    }
    while (reader.position < end) {
      if (await reader.atEnd()) {
        if (end === Infinity) break;
        throw reader.cutShort();
      }
      const filler = reader.ahead[0]!;
      if (filler !== 0 && (filler !== 0xff || this.#maps.hasLongPrivateTags)) return true;
      const run = reader.ahead.findIndex((byte) => byte !== filler);
      reader.use(Math.min(run < 0 ? reader.ahead.length : run, end - reader.position));
    }
    return false;
  }

  async #head(): Promise<Head> {
    const head = readHead(await this.#reader.look(LONGEST_HEAD_BYTES), 0);
    if (!head) throw this.#reader.cutShort();
    return head;
  }

  async #element(): Promise<[Buffer, Element]> {
    const reader = this.#reader;
    for (; ; await reader.more()) {
      const element = readElement(reader.ahead, 0, Math.min(reader.ahead.length, MAX_RECORD_BYTES));
      if (element) return [reader.use(element.next), element];
      if (reader.ahead.length >= MAX_RECORD_BYTES) throw tooLong();
    }
  }

  async #record({ start, length, isConstructed }: Head): Promise<Made> {
    const position = this.#reader.position;
    if (!isConstructed) throw new BerFault('a plain value stands where a record is due');
    if (start + length > MAX_RECORD_BYTES) throw tooLong();
    const bytes = length === INDEFINITE ? (await this.#element())[0] : await this.#reader.take(start + length);
    this.#count++;
    return recordIn(bytes, position, this.#maps, this.#batch);
  }
}

function tooLong(): BerFault {
  const advice = 'If it holds the records, set format.wrapper';
  return new BerFault(`an element is longer than the limit of ${mebibytes(MAX_RECORD_BYTES)}. ${advice}`);
}

export const ber: FormatReader = {
  recognises: ({ bytes }) => (bytes.length >= LEAST_FILE_HEADER_BYTES && isFramed(bytes)) || looksLikeBer(bytes),

  async *read(input, { format }) {
    const reader = new ByteReader(input, 'The BER data');
    const maps = new RecordMaps(format);
    try {
      const head = (await reader.look(SAMPLE_BYTES)).subarray(0, SAMPLE_BYTES);
      const given = format.wrapper === 'none' ? [] : format.wrapper?.split('/');
      const runs = isFramed(head)
        ? framedRecords(reader, maps)
        : new WrappedRecords(reader, maps, given ?? findWrapper(head, maps)).all();
      yield* numberedBatches({ type: 'json' }, runs);
    } finally {
      await reader.close();
    }
  },
};
