/** The way from what a client has pushed to the log, for one source. */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { recordsTopic } from '../../../backends/catalog/names.ts';
import type { Log } from '../../../backends/log/log.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import type { WorkerContext } from '../../worker.ts';
import { RunningHash } from '../files/running-hash.ts';
import { IngestMeters } from '../ingest-meters.ts';
import { existingTopic, type LogWrites } from '../log-writes.ts';
import type { Parcel } from '../parcel.ts';
import { KeyedWriter, type Outcome } from './keys/keyed-writer.ts';
import { FINGERPRINT_BYTES } from './keys/receipt-index.ts';

export interface Delivery {
  parcel: Parcel;
  key?: string;
}

const PARTITIONS_KEPT_MILLIS = 2000;

/** The key is mixed in, and is stored only as a hash, so a receipt gives away nothing of the records. */
function fingerprintOf(parcel: Parcel, key: string): Buffer {
  const hash = new RunningHash();
  hash.add(Buffer.from(key));
  for (const { records } of parcel.runs) for (const { bytes } of records) hash.add(bytes);
  return Buffer.from(hash.prefix().hash, 'base64url').subarray(0, FINGERPRINT_BYTES);
}

export class Intake {
  readonly source: SourcePlan;
  readonly meters: IngestMeters;
  readonly #log: Log;
  readonly #layouts: Layouts;
  readonly #keyed: KeyedWriter;
  #known: { partitions: number; until: number } | undefined;

  constructor({ log, meters }: WorkerContext, layouts: Layouts, source: SourcePlan, graceMillis?: number) {
    this.source = source;
    this.meters = new IngestMeters(meters, source.name);
    this.#log = log;
    this.#layouts = layouts;
    this.#keyed = new KeyedWriter(log, source.name, graceMillis);
  }

  /** Starts all the writes together and in order. On the signal, which says that the client has given up, it starts none. */
  async write(deliveries: Delivery[], signal?: AbortSignal): Promise<PromiseSettledResult<Outcome>[]> {
    const partitions = await this.#partitions();
    const sealed: LogWrites[] = [];
    for (const { parcel } of deliveries) sealed.push(await parcel.seal(this.source, partitions, this.#layouts));
    signal?.throwIfAborted();
    return Promise.allSettled(deliveries.map((delivery, at) => this.#send(delivery, sealed[at]!)));
  }

  async #send({ parcel, key }: Delivery, sealed: LogWrites): Promise<Outcome> {
    const [{ count: accepted, weight }, writes] = [parcel, sealed.writes()];
    let outcome: Outcome = { accepted, isReplay: false };
    if (accepted > 0 && key !== undefined) {
      outcome = await this.#keyed.write({ key, fingerprint: fingerprintOf(parcel, key), accepted, writes, weight });
    } else if (accepted > 0) await this.#log.append(writes);
    if (outcome.isReplay) this.meters.replayed();
    else this.meters.written(sealed);
    this.meters.dropped('skipped', outcome.isReplay ? 0 : parcel.skipped);
    return outcome;
  }

  async #partitions(): Promise<number> {
    if (this.#known && performance.now() < this.#known.until) return this.#known.partitions;
    const { partitions } = await existingTopic(this.#log, recordsTopic(this.source.name));
    this.#known = { partitions, until: performance.now() + PARTITIONS_KEPT_MILLIS };
    return partitions;
  }
}
