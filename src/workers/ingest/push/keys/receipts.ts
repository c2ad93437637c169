/**
 * A source's receipts topic, which has one partition, as far as this replica has read it. A record's key is the hash of
 * an idempotency key, and its value is one of:
 *
 *   format (1 byte) | 0, a claim   | the writer's id (16)
 *   format (1 byte) | 1, a receipt | the fingerprint of the records (8) | their count (4, big-endian)
 */
import { RECEIPT_MILLIS, receiptsTopic } from '../../../../backends/catalog/names.ts';
import type { Log, Write } from '../../../../backends/log/log.ts';
import { checkFormat, hasCode } from '../../../../pipeline/errors.ts';
import { KEY, partOf, VALUE, type LogRecord } from '../../../../pipeline/slice.ts';
import { MOST_IDEMPOTENCY_KEYS } from '../../limits.ts';
import { FINGERPRINT_BYTES, ReceiptIndex, type Receipt } from './receipt-index.ts';

const FORMAT = 1;
const [CLAIM, RECEIPT] = [0, 1];
const BODY_AT = 2;
/** A key takes a claim, a receipt and a transaction's marker, and more if it is retried. */
const MOST_OFFSETS = 4 * MOST_IDEMPOTENCY_KEYS;
const READ_OPTIONS = { maxBytes: 1024 * 1024, maxWaitMillis: 200 };

export function claimRecord(key: Buffer, writer: string): LogRecord {
  return { key, value: Buffer.from([FORMAT, CLAIM, ...Buffer.from(writer, 'hex')]) };
}

export function receiptRecord(key: Buffer, { fingerprint, accepted }: Receipt): LogRecord {
  const value = Buffer.from([FORMAT, RECEIPT, ...fingerprint, 0, 0, 0, 0]);
  value.writeUInt32BE(accepted, BODY_AT + FINGERPRINT_BYTES);
  return { key, value };
}

export class Receipts {
  readonly topic: string;
  readonly #log: Log;
  readonly #index = new ReceiptIndex(MOST_IDEMPOTENCY_KEYS);
  /** By key, for keys without a receipt: the writers that have claimed it, in the order of their last claims. */
  readonly #claims = new Map<string, { writers: string[]; time: number }>();
  #offset: number | undefined;

  constructor(log: Log, source: string) {
    this.#log = log;
    this.topic = receiptsTopic(source);
  }

  writeOf(records: LogRecord[]): Write {
    return { topic: this.topic, partition: 0, records };
  }

  find(key: Buffer): Receipt | undefined {
    return this.#index.find(key, Date.now() - RECEIPT_MILLIS);
  }

  claimantsBefore(key: Buffer, writer: string): string[] {
    const { writers = [] } = this.#claims.get(key.toString('latin1')) ?? {};
    return writers.includes(writer) ? writers.slice(0, writers.indexOf(writer)) : writers;
  }

  /** The writers that may be in a transaction. */
  claimants(): string[] {
    return [...new Set([...this.#claims.values()].flatMap(({ writers }) => writers))];
  }

  note(key: Buffer, receipt: Receipt, time: number): void {
    this.#claims.delete(key.toString('latin1'));
    if (!this.find(key)) this.#index.add(key, receipt, time);
  }

  /** Reads on, and returns how many claims of `writer` it has passed. Undefined if there was nothing to read. */
  async read(writer: string): Promise<number | undefined> {
    const offset = (this.#offset ??= await this.#start());
    const [slice] = await this.#log
      .read(this.topic, [{ partition: 0, offset }], READ_OPTIONS)
      .catch((error: unknown) => {
        if (!hasCode(error, 'position-gone')) throw error;
        this.#offset = undefined;
        return [];
      });
    if (!slice) return undefined;
    let own = 0;
    for (let index = 0; index < slice.count; index++) {
      if (this.#take(partOf(slice, index, KEY), partOf(slice, index, VALUE), slice.times[index]!) === writer) own++;
    }
    this.#offset = Math.max(slice.next, slice.end - MOST_OFFSETS);
    for (const [key, { time }] of this.#claims) {
      if (time > Date.now() - RECEIPT_MILLIS) break;
      this.#claims.delete(key);
    }
    return own;
  }

  async #start(): Promise<number> {
    const [{ earliest = 0, end = 0 } = {}] = await this.#log.bounds(this.topic);
    return Math.max(earliest, end - MOST_OFFSETS);
  }

  /** Returns the writer, if it is a claim. */
  #take(key: Buffer, value: Buffer, time: number): string | undefined {
    checkFormat('A receipt', value.readUInt8(0), FORMAT);
    if (value[1] === RECEIPT) {
      const countAt = BODY_AT + FINGERPRINT_BYTES;
      return void this.note(
        key,
        { fingerprint: value.subarray(BODY_AT, countAt), accepted: value.readUInt32BE(countAt) },
        time,
      );
    }
    const [name, writer] = [key.toString('latin1'), value.toString('hex', BODY_AT)];
    const others = this.#claims.get(name)?.writers.filter((other) => other !== writer) ?? [];
    if (!this.find(key)) this.#claims.set(name, { writers: [...others, writer], time });
    return writer;
  }
}
