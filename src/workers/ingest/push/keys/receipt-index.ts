/** The newest receipts by key, in 36 bytes each and outside the heap. */

export const KEY_BYTES = 16;
export const FINGERPRINT_BYTES = 8;

export interface Receipt {
  /** Of the request's records. */
  fingerprint: Buffer;
  accepted: number;
}

const ACCEPTED_AT = KEY_BYTES + FINGERPRINT_BYTES;
const MINUTE_AT = ACCEPTED_AT + 4;
const BACK_AT = MINUTE_AT + 4;
const ENTRY_BYTES = BACK_AT + 4;
const MINUTE = 60_000;

/**
 * A ring of entries, numbered as they come. Each bucket names its newest, and each entry how far back the one before it
 * lies. A chain ends where the ring has been written over, so nothing is ever removed.
 */
export class ReceiptIndex {
  readonly #capacity: number;
  readonly #ring: Buffer;
  readonly #newest: Float64Array;
  #count = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
    this.#ring = Buffer.alloc(capacity * ENTRY_BYTES);
    this.#newest = new Float64Array(Math.ceil(capacity / 2));
  }

  /** `key` is a hash. */
  add(key: Buffer, { fingerprint, accepted }: Receipt, time: number): void {
    const [bucket, number] = [this.#bucketOf(key), ++this.#count];
    const at = this.#placeOf(number);
    this.#ring.set(key, at);
    this.#ring.set(fingerprint, at + KEY_BYTES);
    this.#ring.writeUInt32LE(accepted, at + ACCEPTED_AT);
    this.#ring.writeUInt32LE(Math.ceil(time / MINUTE), at + MINUTE_AT);
    this.#ring.writeUInt32LE(Math.min(this.#capacity, number - this.#newest[bucket]!), at + BACK_AT);
    this.#newest[bucket] = number;
  }

  /** Only one that was added at `since` or later. */
  find(key: Buffer, since: number): Receipt | undefined {
    const ring = this.#ring;
    for (let number = this.#newest[this.#bucketOf(key)]!; number > Math.max(0, this.#count - this.#capacity);) {
      const at = this.#placeOf(number);
      if (key.compare(ring, at, at + KEY_BYTES) === 0) {
        if (ring.readUInt32LE(at + MINUTE_AT) * MINUTE < since) return undefined;
        return {
          fingerprint: Buffer.from(ring.subarray(at + KEY_BYTES, at + ACCEPTED_AT)),
          accepted: ring.readUInt32LE(at + ACCEPTED_AT),
        };
      }
      number -= ring.readUInt32LE(at + BACK_AT);
    }
    return undefined;
  }

  #bucketOf(key: Buffer): number {
    return key.readUInt32LE(0) % this.#newest.length;
  }

  #placeOf(number: number): number {
    return (number % this.#capacity) * ENTRY_BYTES;
  }
}
