/** One slot's partition of a compacted topic, as a map. Keys are text, and values are JSON with a format version. */
import type { Log } from '../../../backends/log/log.ts';
import { checkFormat } from '../../../pipeline/errors.ts';
import { KEY, partOf, VALUE, type LogRecord, type Slice } from '../../../pipeline/slice.ts';

export const LEDGER_FORMAT = 1;

export interface Entry {
  format: number;
}

/** A change of one key. Without `to`, the key is forgotten. */
export interface Step<E extends Entry> {
  key: string;
  from: E | undefined;
  to: E | undefined;
}

export type Change = [key: string, entry: Entry | undefined];

const READ_OPTIONS = { maxBytes: 4 * 1024 * 1024, maxWaitMillis: 200 };

export function ledgerRecord([key, entry]: Change): LogRecord {
  const value = Buffer.from(entry ? JSON.stringify(entry) : '');
  return { key: Buffer.from(key), value, ...(!entry && { tombstone: true }) };
}

function changeAt(slice: Slice, index: number): Change {
  const text = partOf(slice, index, VALUE).toString();
  const entry = text ? (JSON.parse(text) as Entry) : undefined;
  if (entry) checkFormat("A source's progress", entry.format, LEDGER_FORMAT);
  return [partOf(slice, index, KEY).toString(), entry];
}

export async function readChanges(
  log: Log,
  topic: string,
  { partition, from, end }: { partition: number; from: number; end: number },
  take: (change: Change) => void,
): Promise<number> {
  let offset = from;
  while (offset < end) {
    const [slice] = await log.read(topic, [{ partition, offset }], READ_OPTIONS);
    for (let index = 0; slice && index < slice.count; index++) take(changeAt(slice, index));
    offset = slice?.next ?? offset;
  }
  return offset;
}

export class Ledger<E extends Entry> {
  readonly entries = new Map<string, E>();
  readonly topic: string;
  readonly partition: number;
  readonly #log: Log;
  #offset = 0;

  constructor(log: Log, topic: string, partition: number) {
    this.#log = log;
    this.topic = topic;
    this.partition = partition;
  }

  /** Reads all that was committed before the call. */
  async catchUp(): Promise<void> {
    const { partition, topic } = this;
    const { earliest = 0, end = 0 } = (await this.#log.bounds(topic)).find((b) => b.partition === partition) ?? {};
    const span = { partition, from: Math.max(this.#offset, earliest), end };
    this.#offset = await readChanges(this.#log, topic, span, (change) => this.note(change));
  }

  /** What a commit of these steps writes. */
  changesOf(steps: Step<E>[]): Change[] {
    return steps.map(({ key, to }) => [key, to]);
  }

  note([key, entry]: Change): void {
    if (entry) this.entries.set(key, entry as E);
    else this.entries.delete(key);
  }
}
