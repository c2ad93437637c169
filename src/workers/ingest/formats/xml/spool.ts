/** Holds records until they can be finished: a few in memory, and the rest compressed in a temporary file. */
import { randomUUID } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compressSync, uncompressSync } from 'snappy';
import { HeadraceError, messageOf } from '../../../../pipeline/errors.ts';
import { weightOf, type RawRecord } from '../reader.ts';

const PAGE_WEIGHT = 2 * 1024 * 1024;
const LENGTH_BYTES = 4;

type Entry = Omit<RawRecord, 'bytes'> & { length: number };

/** A page is the length of its index, the index as JSON, and the records' bytes. */
function pack(records: RawRecord[]): Buffer {
  const index = Buffer.from(JSON.stringify(records.map(({ bytes, ...rest }) => ({ ...rest, length: bytes.length }))));
  const page = Buffer.concat([Buffer.alloc(LENGTH_BYTES), index, ...records.map(({ bytes }) => bytes)]);
  page.writeUInt32BE(index.length);
  return compressSync(page);
}

function unpack(packed: Buffer): RawRecord[] {
  const page = uncompressSync(packed, { asBuffer: true }) as Buffer;
  let at = LENGTH_BYTES + page.readUInt32BE();
  const entries = JSON.parse(page.toString('utf8', LENGTH_BYTES, at)) as Entry[];
  return entries.map(({ length, ...rest }) => ({ ...rest, bytes: page.subarray(at, (at += length)) }));
}

export class Spool {
  #records: RawRecord[] = [];
  #weight = 0;
  #file: FileHandle | undefined;
  readonly #pageLengths: number[] = [];

  async add(records: RawRecord[]): Promise<void> {
    for (const record of records) this.#records.push(record);
    if ((this.#weight += weightOf(records)) < PAGE_WEIGHT) return;
    await this.#flush().catch((cause: unknown) => {
      const message = `Its records cannot wait in the temporary folder: ${messageOf(cause)}`;
      throw new HeadraceError('backend-unavailable', message, { retriable: true, cause });
    });
  }

  async #flush(): Promise<void> {
    if (!this.#file) {
      const path = join(tmpdir(), `headrace-spool-${randomUUID()}`);
      this.#file = await open(path, 'wx+', 0o600);
      // Without a name, it is gone however the process ends.
      await rm(path);
    }
    const page = pack(this.#records);
    await this.#file.appendFile(page);
    this.#pageLengths.push(page.length);
    [this.#records, this.#weight] = [[], 0];
  }

  /** Gives all that was added, in order, and is then empty. */
  async *drain(): AsyncIterable<RawRecord[]> {
    let position = 0;
    for (const length of this.#pageLengths) {
      const { buffer } = await this.#file!.read(Buffer.allocUnsafe(length), 0, length, position);
      position += length;
      yield unpack(buffer);
    }
    if (this.#records.length > 0) yield this.#records;
    await this.clear();
  }

  async clear(): Promise<void> {
    await this.#file?.close();
    [this.#records, this.#weight, this.#file, this.#pageLengths.length] = [[], 0, undefined, 0];
  }
}
