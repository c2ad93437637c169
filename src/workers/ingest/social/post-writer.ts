/**
 * Writes a stream's posts, each once. A transaction holds posts together with the position after them and with their
 * ids, so whoever connects next resumes there, and knows the posts that the service then sends again.
 */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { cursorsTopic, recordsTopic } from '../../../backends/catalog/names.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import { retry } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import { readMessage } from '../formats/read-message.ts';
import { IngestMeters } from '../ingest-meters.ts';
import { existingTopic } from '../log-writes.ts';
import { Parcel } from '../parcel.ts';
import { Ledger, LEDGER_FORMAT, type Entry, type Step } from '../slots/ledger.ts';
import { Slot } from '../slots/slot.ts';
import { isLater, type StreamEvent } from './service.ts';

/** Under the key `stream` it has all but `ids`, and under `ids/N` only those. */
interface Cursor extends Entry {
  scope?: string;
  position?: string;
  /** How many commits have had posts. */
  commits?: number;
  /** How many messages have been taken. A record's line is its message's number. */
  messages?: number;
  ids?: string[];
}

export const STREAM_SLOT = 0;
export const COMMIT_MILLIS = 200;
/** At one commit in `COMMIT_MILLIS`, that covers more than the five minutes that X may replay. */
const COMMITS_REMEMBERED = 2048;
const STREAM_KEY = 'stream';

export class PostWriter {
  readonly meters: IngestMeters;
  readonly #context: WorkerContext;
  readonly #layouts: Layouts;
  readonly #source: SourcePlan;
  readonly #scope: string;
  readonly #slot: Slot<Cursor>;
  readonly #seen = new Set<string>();

  constructor(context: WorkerContext, layouts: Layouts, source: SourcePlan, scope: string) {
    this.meters = new IngestMeters(context.meters, source.name);
    this.#context = context;
    this.#layouts = layouts;
    this.#source = source;
    this.#scope = scope;
    this.#slot = new Slot(context, new Ledger<Cursor>(context.log, cursorsTopic(source.name), STREAM_SLOT));
  }

  get position(): string | undefined {
    const cursor = this.#slot.get(STREAM_KEY);
    return cursor?.scope === this.#scope ? cursor.position : undefined;
  }

  /** Fences the former owner. */
  async open(): Promise<void> {
    await this.#slot.claim();
    for (const { ids = [], scope } of this.#slot.ledger.entries.values()) {
      if (scope === this.#scope) for (const id of ids) this.#seen.add(id);
    }
  }

  /** It waits out outages. After a rejection this writer is spent. */
  async write(events: StreamEvent[], signal: AbortSignal): Promise<void> {
    const { log, logger } = this.#context;
    const from = this.#slot.get(STREAM_KEY);
    const { parcel, ids, to } = await this.#sift(events, from);
    if (parcel.count === 0 && to.position === this.position) return;
    const steps: Step<Cursor>[] = [{ key: STREAM_KEY, from, to }];
    if (ids.length > 0) steps.push(this.#remembering(ids, ++to.commits));
    const seal = async (): ReturnType<Parcel['seal']> =>
      parcel.seal(this.#source, (await existingTopic(log, recordsTopic(this.#source.name))).partitions, this.#layouts);
    const sealed = await retry(seal, logger, signal);
    await this.#slot.commit(sealed.writes(), steps, signal);
    this.meters.written(sealed);
  }

  close(): Promise<void> {
    return this.#slot.release();
  }

  async #sift(
    events: StreamEvent[],
    from: Cursor | undefined,
  ): Promise<{ parcel: Parcel; ids: string[]; to: Cursor & { commits: number } }> {
    const [parcel, ids] = [new Parcel(), [] as string[]];
    let [position, messages] = [this.position, from?.messages ?? 0];
    for (const { message, id, position: next } of events) {
      if (next !== undefined && isLater(next, position)) position = next;
      if (!message || (id !== undefined && this.#seen.has(id))) {
        this.meters.dropped(message ? 'repeat' : 'skipped');
        continue;
      }
      if (id !== undefined && this.#seen.add(id)) ids.push(id);
      const line = ++messages;
      for (const batch of await readMessage(message, this.#source.decoding)) {
        parcel.add(
          { ...batch, records: batch.records.map((record) => ({ ...record, line })) },
          this.#source.social!.service,
        );
      }
    }
    this.meters.dropped('skipped', parcel.skipped);
    const place = position === undefined ? {} : { position };
    return {
      parcel,
      ids,
      to: { format: LEDGER_FORMAT, scope: this.#scope, ...place, commits: from?.commits ?? 0, messages },
    };
  }

  #remembering(ids: string[], commit: number): Step<Cursor> {
    const key = `ids/${commit % COMMITS_REMEMBERED}`;
    const from = this.#slot.get(key);
    for (const id of from?.ids ?? []) this.#seen.delete(id);
    return { key, from, to: { format: LEDGER_FORMAT, scope: this.#scope, ids } };
  }
}
