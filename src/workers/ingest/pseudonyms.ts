/**
 * Pseudonymises records on their way into the log. It wraps the log itself, so that no kind of input can pass it by.
 *
 * The clear value might stand anywhere in a raw record, so the record is written anew with the source's fields alone.
 * One that cannot be read keeps only its origin.
 */
import { Layouts } from '../../backends/catalog/layouts.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import type { Log, Transactor, Write } from '../../backends/log/log.ts';
import type { Decoder } from '../../pipeline/decode/decoder.ts';
import { decodeEnvelope, envelopeEncoder, type Envelope } from '../../pipeline/envelope.ts';
import { Cells, type Cutter } from '../../pipeline/formats/cutter.ts';
import { assumedLayout, cutterFor } from '../../pipeline/formats/formats.ts';
import { fieldTexts } from '../../pipeline/formats/named-fields.ts';
import { keyReader } from '../../pipeline/formats/record-key.ts';
import { layoutId, type Layout } from '../../pipeline/layout.ts';
import { MAX_RECORD_BYTES } from '../../pipeline/limits.ts';
import { placeOf } from '../../pipeline/murmur2.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { pseudonymizer } from '../../pipeline/pseudonym.ts';
import { sliceOf, type LogRecord } from '../../pipeline/slice.ts';
import { TICK_LAYOUT } from '../../pipeline/tick.ts';
import type { WorkerContext } from '../worker.ts';
import { existingTopic } from './log-writes.ts';

const LAYOUT: Layout = { type: 'namedFields' };
const LAYOUT_ID = layoutId(LAYOUT);
const UNREADABLE =
  'the record cannot be read, has a value of the wrong type, or is too large. Its bytes were not kept, since the source has a pseudonym.';

/** Other sources' ingest does without DuckDB, and its memory. */
async function openDecoder({ decoding }: SourcePlan): Promise<Decoder> {
  const { Decoder } = await import('../../pipeline/decode/decoder.ts');
  const { Sandbox } = await import('../../pipeline/sql/sandbox.ts');
  return new Decoder(await Sandbox.open(), decoding, () => Promise.resolve(LAYOUT));
}

class Pseudonyms {
  readonly #context: WorkerContext;
  readonly #source: SourcePlan;
  readonly #layouts: Layouts;
  readonly #keyOf: (record: Buffer) => Buffer | undefined;
  #hashers: Map<string, (value: string) => string> | undefined;
  #partitions = 0;
  #decoder: Promise<Decoder> | undefined;
  #decoding: Promise<unknown> = Promise.resolve();

  constructor(context: WorkerContext, source: SourcePlan) {
    this.#context = context;
    this.#source = source;
    this.#layouts = new Layouts(context.store);
    this.#keyOf = keyReader(source, LAYOUT);
  }

  /** `writes` are those to the source's topic. A record goes to the partition of its key as that is stored. */
  async apply(writes: Write[]): Promise<Write[]> {
    const { name, decoding, partitions: planned } = this.#source;
    const topic = recordsTopic(name);
    this.#hashers ??= await this.#readKeys();
    if (this.#partitions < planned) this.#partitions = (await existingTopic(this.#context.log, topic)).partitions;
    await this.#layouts.save(LAYOUT);
    const cutters = new Map<string | undefined, Cutter>();
    const entries: { given: LogRecord; partition: number; envelope: Partial<Envelope>; value?: Buffer }[] = [];
    for (const { partition, records } of writes) {
      for (const given of records) {
        const envelope: Partial<Envelope> = (given.envelope && decodeEnvelope(given.envelope)) ?? {};
        const { layoutId: id, fault } = envelope;
        if (id !== TICK_LAYOUT && !cutters.has(id)) {
          cutters.set(
            id,
            cutterFor(decoding, id === undefined ? assumedLayout(decoding) : await this.#layouts.load(id)),
          );
        }
        const value = fault === undefined ? this.#rewritten(given.value, cutters.get(id)!) : undefined;
        entries.push({ given, partition, envelope, value });
      }
    }
    const rewritten = entries.filter(({ value }) => value);
    for (const at of await this.#misfits(rewritten.map(({ value }) => value!))) rewritten[at]!.value = undefined;

    const placed = new Map<number, LogRecord[]>();
    for (const { given, value, ...entry } of entries) {
      const { layoutId: id, origin = '', line = 0 } = entry.envelope;
      const envelope = envelopeEncoder(LAYOUT_ID, origin)(line, value ? undefined : UNREADABLE);
      const key = value && this.#keyOf(value);
      const partition = key ? placeOf(this.#partitions, key) : entry.partition;
      if (!placed.has(partition)) placed.set(partition, []);
      placed.get(partition)!.push(id === TICK_LAYOUT ? given : { key, value: value ?? Buffer.alloc(0), envelope });
    }
    return [...placed].map(([partition, records]) => ({ topic, partition, records }));
  }

  /** The indexes of the records with a value that is not of its type. It may be the clear one, in the wrong column. */
  async #misfits(values: Buffer[]): Promise<Iterable<number>> {
    if (values.length === 0) return [];
    const decoder = await (this.#decoder ??= openDecoder(this.#source));
    const envelope = envelopeEncoder(LAYOUT_ID, '')(0);
    // A decoder takes one call at a time.
    const rejections = this.#decoding.then(() => decoder.load([sliceOf(values.map((value) => ({ value, envelope })))]));
    this.#decoding = rejections.catch(() => undefined);
    return (await rejections).keys();
  }

  async #readKeys(): Promise<Map<string, (value: string) => string>> {
    const hashers = new Map<string, (value: string) => string>();
    for (const { name, pseudonym } of this.#source.decoding.fields) {
      if (!pseudonym) continue;
      const { secretName, key } = pseudonym;
      const secret = await this.#context.secrets.require(secretName, key);
      hashers.set(name, pseudonymizer(secret, `The key ${key} of Secret ${secretName}`));
    }
    return hashers;
  }

  #rewritten(raw: Buffer, cutter: Cutter): Buffer | undefined {
    const { decoding } = this.#source;
    const cells = new Cells(decoding);
    const texts = cutter.cut(raw, 0, raw.length, cells) === undefined ? fieldTexts(decoding, raw, cells) : undefined;
    if (!texts) return undefined;
    for (const [name, hash] of this.#hashers!) {
      const clear = texts.get(name);
      if (clear?.trim()) texts.set(name, hash(clear));
    }
    const value = Buffer.from(JSON.stringify(Object.fromEntries(texts)));
    return value.length <= MAX_RECORD_BYTES ? value : undefined;
  }
}

/** The context itself if no source has a pseudonym. */
export function withPseudonyms(context: WorkerContext, sources: SourcePlan[]): WorkerContext {
  const byTopic = new Map(
    sources
      .filter(({ decoding }) => decoding.fields.some(({ pseudonym }) => pseudonym))
      .map((source) => [recordsTopic(source.name), new Pseudonyms(context, source)]),
  );
  if (byTopic.size === 0) return context;
  const { log: inner } = context;
  async function applied(writes: Write[]): Promise<Write[]> {
    const all = writes.filter(({ topic }) => !byTopic.has(topic));
    for (const [name, pseudonyms] of byTopic) {
      const own = writes.filter(({ topic }) => topic === name);
      if (own.length > 0) all.push(...(await pseudonyms.apply(own)));
    }
    return all;
  }
  const replaced: Partial<Log> = {
    append: async (writes) => inner.append(await applied(writes)),
    async transactor(id): Promise<Transactor> {
      const transactor = await inner.transactor(id);
      return { commit: async (writes) => transactor.commit(await applied(writes)), close: () => transactor.close() };
    },
  };
  const log = new Proxy(inner, { get: (_, name: keyof Log) => replaced[name] ?? inner[name]?.bind(inner) });
  return { ...context, log };
}
