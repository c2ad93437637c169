/**
 * Writes each request that has an idempotency key once, whichever replicas it reaches. They share only the log.
 *
 * A writer is a transactional id that is used for one run of commits, and never again once it is fenced. It appends a
 * claim of the key, and reads the receipts topic up to that claim. It commits the records, together with a receipt, only
 * if it has met no receipt, and every writer with an earlier claim was fenced before this claim was made.
 *
 * So of two writers that claim a key, the earlier either ended its commit before it was fenced, and the later then
 * meets its receipt, or it can never commit. Fencing is rare: it takes a retry of a request that is stuck or lost.
 */
import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { receiptsTopic } from '../../../../backends/catalog/names.ts';
import type { Log, Transactor, Write } from '../../../../backends/log/log.ts';
import { hasCode, HeadraceError } from '../../../../pipeline/errors.ts';
import { backoffMillis } from '../../../retry.ts';
import { CHUNK_BYTES } from '../../limits.ts';
import { existingTopic } from '../../log-writes.ts';
import { KEY_BYTES, type Receipt } from './receipt-index.ts';
import { claimRecord, receiptRecord, Receipts } from './receipts.ts';

export interface KeyedRequest extends Receipt {
  key: string;
  writes: Write[];
  weight: number;
}

export interface Outcome {
  accepted: number;
  /** An earlier request wrote the records. */
  isReplay: boolean;
}

interface Waiting extends Omit<KeyedRequest, 'key'> {
  key: Buffer;
  since: number;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

interface Writer {
  id: string;
  transactor: Transactor;
  receipts: Receipts;
  opened: number;
}

/** How long another writer may keep a key, or the topic, waiting before it is taken for dead. */
const GRACE_MILLIS = 3000;
const PATIENCE_IN_GRACES = 10;
const CONTEST_PAUSE_MILLIS = 50;
/** Kafka forgets a transactional id that has been idle for days. */
const WRITER_LIFE_MILLIS = 3_600_000;
const WRITER_ID_BYTES = 16;
const MOST_FENCED_KEPT = 1000;

function reused(): HeadraceError {
  const advice = 'Nothing was written. Give each request a key of its own, and repeat it unchanged.';
  return new HeadraceError('idempotency-key-reused', `The key has been used for other records. ${advice}`);
}

function busy(): HeadraceError {
  const message = 'Another request is being written, and has not ended. Send this one again with the same key.';
  return new HeadraceError('idempotency-key-busy', message, { retriable: true });
}

export class KeyedWriter {
  readonly #log: Log;
  readonly #source: string;
  readonly #graceMillis: number;
  #waiting: Waiting[] = [];
  #isWorking = false;
  #writer: Writer | undefined;
  #known: { incarnation: string; receipts: Receipts } | undefined;
  /** Our own last writer, if it failed. Its commit may still be open. */
  #failed: string | undefined;
  #fenced: string[] = [];

  constructor(log: Log, source: string, graceMillis = GRACE_MILLIS) {
    this.#log = log;
    this.#source = source;
    this.#graceMillis = graceMillis;
  }

  /** Requests that arrive while a commit is under way share the next. After a rejection, a repeat is safe. */
  write(request: KeyedRequest): Promise<Outcome> {
    const key = createHash('sha256').update(request.key).digest().subarray(0, KEY_BYTES);
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...request, key, since: performance.now(), resolve, reject });
      if (!this.#isWorking) void this.#work();
    });
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    // Those that are handed over in one go should share a commit.
    await Promise.resolve();
    if (this.#writer && performance.now() - this.#writer.opened > WRITER_LIFE_MILLIS) await this.#dropWriter();
    for (let failures = 0; this.#waiting.length > 0;) {
      const requests = this.#nextRound();
      try {
        const contested = await this.#round(requests, (this.#writer ??= await this.#openWriter()));
        this.#putBack(contested);
        failures = 0;
        if (contested.length > 0 && this.#waiting.length <= contested.length) await delay(CONTEST_PAUSE_MILLIS);
      } catch (error) {
        await this.#dropWriter();
        if (hasCode(error, 'fenced')) await delay(backoffMillis(failures++)).then(() => this.#putBack(requests));
        else for (const request of [...requests, ...this.#waiting.splice(0)]) request.reject(error);
      }
    }
    this.#isWorking = false;
  }

  #nextRound(): Waiting[] {
    let weight = 0;
    const last = this.#waiting.findIndex((request) => (weight += request.weight) >= CHUNK_BYTES);
    return this.#waiting.splice(0, last < 0 ? Infinity : last + 1);
  }

  #putBack(requests: Waiting[]): void {
    const oldest = performance.now() - PATIENCE_IN_GRACES * this.#graceMillis;
    for (const request of requests) if (request.since < oldest) request.reject(busy());
    this.#waiting = [...requests.filter(({ since }) => since >= oldest), ...this.#waiting];
  }

  async #openWriter(): Promise<Writer> {
    const { incarnation } = await existingTopic(this.#log, receiptsTopic(this.#source));
    if (incarnation !== this.#known?.incarnation)
      this.#known = { incarnation, receipts: new Receipts(this.#log, this.#source) };
    if (this.#failed) await this.#fence([this.#failed]);
    this.#failed = undefined;
    const id = randomBytes(WRITER_ID_BYTES).toString('hex');
    return { id, transactor: await this.#transactorOf(id), receipts: this.#known.receipts, opened: performance.now() };
  }

  async #dropWriter(): Promise<void> {
    this.#failed ??= this.#writer?.id;
    await this.#writer?.transactor.close().catch(() => undefined);
    this.#writer = undefined;
  }

  #transactorOf(writer: string): Promise<Transactor> {
    return this.#log.transactor(`${receiptsTopic(this.#source)}.${writer}`);
  }

  async #fence(writers: string[]): Promise<void> {
    for (const writer of new Set(writers)) {
      if (this.#fenced.includes(writer)) continue;
      await (await this.#transactorOf(writer)).close();
      this.#fenced = [...this.#fenced.slice(-MOST_FENCED_KEPT), writer];
    }
  }

  /** Returns the requests that must be claimed again. */
  async #round(requests: Waiting[], writer: Writer): Promise<Waiting[]> {
    const { id, receipts } = writer;
    const unknown = answerKnown(requests, receipts);
    if (unknown.length === 0) return [];
    const fencedBefore = new Set(this.#fenced);
    await this.#claim(unknown, writer);
    const rivalsOf = ({ key }: Waiting): string[] =>
      receipts.claimantsBefore(key, id).filter((rival) => !fencedBefore.has(rival));
    const [own, contested] = [new Map<string, Waiting>(), [] as Waiting[]];
    for (const request of answerKnown(unknown, receipts)) {
      const name = request.key.toString('latin1');
      if (own.has(name) || rivalsOf(request).length > 0) contested.push(request);
      else own.set(name, request);
    }
    if (own.size > 0) await commit([...own.values()], writer);
    await this.#fence(
      contested.filter(({ since }) => performance.now() - since >= this.#graceMillis).flatMap(rivalsOf),
    );
    return answerKnown(contested, receipts);
  }

  async #claim(requests: Waiting[], { id, receipts }: Writer): Promise<void> {
    await this.#log.append([receipts.writeOf(requests.map(({ key }) => claimRecord(key, id)))]);
    for (let unseen = requests.length, heard = performance.now(); unseen > 0;) {
      const seen = await receipts.read(id);
      if (seen !== undefined) [unseen, heard] = [unseen - seen, performance.now()];
      const silence = performance.now() - heard;
      if (silence > PATIENCE_IN_GRACES * this.#graceMillis) throw busy();
      // A writer that died in a transaction holds every reader back, and has no successor to end it.
      if (silence > this.#graceMillis) await this.#fence(receipts.claimants().filter((other) => other !== id));
    }
  }
}

/** Returns those that have no receipt. */
function answerKnown(requests: Waiting[], receipts: Receipts): Waiting[] {
  return requests.filter((request) => {
    const receipt = receipts.find(request.key);
    if (receipt?.fingerprint.equals(request.fingerprint))
      request.resolve({ accepted: receipt.accepted, isReplay: true });
    else if (receipt) request.reject(reused());
    return !receipt;
  });
}

/** The receipts are written last, so that other writers wait for this transaction as briefly as can be. */
async function commit(requests: Waiting[], { transactor, receipts }: Writer): Promise<void> {
  const records = requests.map((request) => receiptRecord(request.key, request));
  await transactor.commit([...requests.flatMap(({ writes }) => writes), receipts.writeOf(records)]);
  for (const request of requests) {
    receipts.note(request.key, request, Date.now());
    request.resolve({ accepted: request.accepted, isReplay: false });
  }
}
