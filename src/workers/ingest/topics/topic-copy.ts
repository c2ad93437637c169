/**
 * Copies an existing topic into the source's own, exactly once. Its partitions are shared among the slots, and each
 * transaction holds a run of records together with the offsets that follow them.
 */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { cursorsTopic, FILE_SLOTS, recordsTopic } from '../../../backends/catalog/names.ts';
import type { Position, Topic } from '../../../backends/log/log.ts';
import { outsideTopic } from '../../../backends/log/outside.ts';
import type { Kafka } from '../../../crds/source-inputs.ts';
import { hasCode, HeadraceError } from '../../../pipeline/errors.ts';
import type { SourcePlan } from '../../../pipeline/plan.ts';
import type { Slice } from '../../../pipeline/slice.ts';
import { pause, retry } from '../../retry.ts';
import type { WorkerContext } from '../../worker.ts';
import type { WriterSchemas } from '../formats/avro/schema-registry.ts';
import { IngestMeters } from '../ingest-meters.ts';
import { existingTopic } from '../log-writes.ts';
import { Parcel } from '../parcel.ts';
import { withPseudonyms } from '../pseudonyms.ts';
import { Ledger, LEDGER_FORMAT, type Entry } from '../slots/ledger.ts';
import { ownSlots, type Tenure } from '../slots/ownership.ts';
import { Slot } from '../slots/slot.ts';
import { addMessages } from './messages.ts';
import { openRegistry } from './registry.ts';

/** Kept under `TOPIC_ID/PARTITION`, so a topic that is made again is read from its start. */
interface Cursor extends Entry {
  offset: number;
}

const READ_OPTIONS = { maxBytes: 1024 * 1024, maxWaitMillis: 500 };
/** Records that arrive within this time share a transaction. */
const SHORTEST_ROUND_MILLIS = 50;
const IDLE_MILLIS = 2000;

class SlotCopy {
  records = 0;
  readonly #context: WorkerContext;
  readonly #layouts: Layouts;
  readonly #source: SourcePlan;
  readonly #kafka: Kafka;
  readonly #slot: Slot<Cursor>;
  readonly #meters: IngestMeters;
  /** Where to read, for partitions that have no cursor, or whose cursor the topic no longer holds. */
  readonly #earliest = new Map<string, number>();
  #schemas: WriterSchemas | undefined;
  #positions: Position[] = [];

  constructor(context: WorkerContext, layouts: Layouts, source: SourcePlan, slot: number) {
    this.#context = context;
    this.#layouts = layouts;
    this.#source = source;
    this.#kafka = source.kafka!;
    this.#slot = new Slot(context, new Ledger<Cursor>(context.log, cursorsTopic(source.name), slot));
    this.#meters = new IngestMeters(context.meters, source.name);
  }

  /** Copies what has come. Returns where each of the slot's partitions was read, and whether any has more. */
  async round(signal: AbortSignal, maxWaitMillis: number): Promise<{ positions: Position[]; isBehind: boolean }> {
    const topic = await this.#describe();
    const positions = (this.#positions = await this.#positionsIn(topic));
    if (positions.length === 0) return { positions, isBehind: false };
    const slices = await this.#context.log
      .read(outsideTopic(this.#kafka.topic), positions, { ...READ_OPTIONS, maxWaitMillis })
      .catch((error: unknown) => this.#passExpired(topic, error));
    // A slot that was lost meanwhile must not fence its new owner.
    const isWanted = slices.length > 0 && !signal.aborted && (await this.#describe()).incarnation === topic.incarnation;
    if (isWanted) await this.#commit(topic, slices, signal);
    return { positions, isBehind: slices.some(({ next, end }) => next < end) };
  }

  async close(): Promise<void> {
    for (const { partition } of this.#positions) this.#meters.copyLag(partition, undefined);
    await this.#slot.release();
  }

  async #describe(): Promise<Topic> {
    const topic = await this.#context.log.describeTopic(outsideTopic(this.#kafka.topic));
    if (topic) return topic;
    // One slot is enough to say so.
    if (this.#slot.ledger.partition > 0) return { partitions: 0, incarnation: '' };
    throw new HeadraceError('topic-missing', `The topic ${this.#kafka.topic} does not exist.`, { retriable: true });
  }

  async #positionsIn(topic: Topic): Promise<Position[]> {
    const positions: Position[] = [];
    for (let { partition } = this.#slot.ledger; partition < topic.partitions; partition += FILE_SLOTS) {
      await this.#slot.load();
      const key = `${topic.incarnation}/${partition}`;
      if (!this.#slot.get(key) && !this.#earliest.has(key)) await this.#noteEarliest(topic);
      positions.push({ partition, offset: Math.max(this.#slot.get(key)?.offset ?? 0, this.#earliest.get(key) ?? 0) });
    }
    return positions;
  }

  async #noteEarliest({ incarnation }: Topic): Promise<void> {
    for (const { partition, earliest } of await this.#context.log.bounds(outsideTopic(this.#kafka.topic))) {
      this.#earliest.set(`${incarnation}/${partition}`, earliest);
    }
  }

  /** Records that the topic's retention has removed cannot be had, and stopping would only lose more. */
  async #passExpired(topic: Topic, error: unknown): Promise<Slice[]> {
    if (!hasCode(error, 'position-gone')) throw error;
    await this.#noteEarliest(topic);
    const expired = this.#positions
      .map(({ partition, offset }) =>
        Math.max(0, (this.#earliest.get(`${topic.incarnation}/${partition}`) ?? 0) - offset),
      )
      .reduce((sum, count) => sum + count, 0);
    if (expired === 0) throw error;
    this.#meters.dropped('expired', expired);
    const message = `${expired} offsets of topic ${this.#kafka.topic} expired before they were copied. Raise its retention.`;
    this.#context.logger.error({ source: this.#source.name }, message);
    return [];
  }

  async #commit({ incarnation }: Topic, slices: Slice[], signal: AbortSignal): Promise<void> {
    const { log, secrets } = this.#context;
    const { topic, schemaRegistry } = this.#kafka;
    const steps = slices.map(({ partition, next }) => {
      const key = `${incarnation}/${partition}`;
      return { key, from: this.#slot.get(key), to: { format: LEDGER_FORMAT, offset: next } };
    });
    const schemas = schemaRegistry && (this.#schemas ??= await openRegistry(schemaRegistry, secrets));
    const parcel = new Parcel();
    let tombstones = 0;
    for (const slice of slices)
      tombstones += await addMessages(parcel, slice, topic, this.#source.decoding, { schemas, signal });
    const { partitions } = await existingTopic(log, recordsTopic(this.#source.name));
    const sealed = await parcel.seal(this.#source, partitions, this.#layouts);
    await this.#slot.commit(sealed.writes(), steps, signal);
    this.records += parcel.count;
    this.#meters.written(sealed);
    this.#meters.dropped('tombstone', tombstones);
    this.#meters.dropped('skipped', parcel.skipped);
    for (const { partition, next, end } of slices) this.#meters.copyLag(partition, end - next);
  }
}

export function copyTopic(
  context: WorkerContext,
  layouts: Layouts,
  source: SourcePlan,
  stop: AbortSignal,
): Promise<void> {
  async function task({ slot, signal, report }: Tenure): Promise<void> {
    const copy = new SlotCopy(context, layouts, source, slot);
    try {
      while (!signal.aborted) {
        const next = performance.now() + SHORTEST_ROUND_MILLIS;
        const { positions, isBehind } = await copy.round(signal, READ_OPTIONS.maxWaitMillis);
        await report();
        if (!isBehind)
          await pause(positions.length === 0 ? IDLE_MILLIS : Math.max(0, next - performance.now()), signal);
      }
    } finally {
      await copy.close();
    }
  }
  return ownSlots(context, source.name, cursorsTopic(source.name), task, stop);
}

/** Copies at least what the topic holds now. Returns how many records that added. */
export async function copyTopicOnce(
  context: WorkerContext,
  layouts: Layouts,
  source: SourcePlan,
  signal: AbortSignal,
): Promise<number> {
  const { log, logger } = context;
  const ends = await log.bounds(outsideTopic(source.kafka!.topic));
  let records = 0;
  for (let slot = 0; slot < Math.min(FILE_SLOTS, ends.length); slot++) {
    const copy = new SlotCopy(withPseudonyms(context, [source]), layouts, source, slot);
    try {
      for (let isDone = false; !isDone && !signal.aborted;) {
        const { positions } = await retry(() => copy.round(signal, 0), logger, signal);
        isDone = positions.every(({ partition, offset }) => offset >= (ends[partition]?.end ?? 0));
      }
    } finally {
      records += copy.records;
      await copy.close();
    }
  }
  return records;
}
