import type { ByteReader } from '../byte-reader.ts';
import type { Bytes } from '../reader.ts';

/** A regular file of an archive. Its content must be read to the end before the next is asked for. */
export interface Entry {
  name: string;
  content: Bytes;
}

export interface Archive {
  /** Starts a sentence. */
  what: string;
  /** Whether an entry may be larger than the bytes that hold it. */
  expands: boolean;
  recognises(head: Buffer): boolean;
  /** Throws `damaged-input`. */
  entries(reader: ByteReader): AsyncIterable<Entry, void>;
}
