/** The hash of a sequence of records: the first half of SHA-256 over each one's length (4 bytes) and bytes. */
import { createHash } from 'node:crypto';
import type { Prefix } from './progress.ts';

const HASH_BYTES = 16;
const LENGTH_BYTES = 4;
const GATHERED_BYTES = 32 * 1024;
/** Small enough to come from Node's pool, until a file has shown itself to be large. */
const FIRST_GATHERED_BYTES = 2048;
const FEW_RECORDS = 256;

export function hashOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest().toString('base64url', 0, HASH_BYTES);
}

export class RunningHash {
  count = 0;
  readonly #hash = createHash('sha256');
  /** A call into the hash costs far more than a short record's bytes, so they are gathered first. */
  #gathered = Buffer.allocUnsafe(FIRST_GATHERED_BYTES);
  #length = 0;

  add(record: Buffer): void {
    this.count++;
    if (this.#length + LENGTH_BYTES + record.length > this.#gathered.length) this.#flush();
    this.#length = this.#gathered.writeUInt32BE(record.length, this.#length);
    if (this.#length + record.length > this.#gathered.length) {
      this.#flush();
      this.#hash.update(record);
      return;
    }
    this.#gathered.set(record, this.#length);
    this.#length += record.length;
  }

  prefix(): Prefix {
    this.#flush();
    return { count: this.count, hash: this.#hash.copy().digest().toString('base64url', 0, HASH_BYTES) };
  }

  #flush(): void {
    this.#hash.update(this.#gathered.subarray(0, this.#length));
    this.#length = 0;
    if (this.count > FEW_RECORDS && this.#gathered.length < GATHERED_BYTES)
      this.#gathered = Buffer.allocUnsafe(GATHERED_BYTES);
  }
}
