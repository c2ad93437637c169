/** Each file's progress, as the files topic keeps it: the key is its path, and the value is JSON. */
import { isAbsolute } from 'node:path';
import { FILE_SLOTS, filesTopic } from '../../../backends/catalog/names.ts';
import type { Log } from '../../../backends/log/log.ts';
import { checkFormat, hasCode } from '../../../pipeline/errors.ts';
import { placeOf } from '../../../pipeline/murmur2.ts';
import { KEY, partOf, VALUE, type LogRecord } from '../../../pipeline/slice.ts';

export const PROGRESS_FORMAT = 1;

/** The first `count` records of a file, its header among them. */
export interface Prefix {
  count: number;
  hash: string;
}

/** How much of a file is in the log. */
export interface Place {
  committed: Prefix;
  /** Up to and with the first sound record. It tells a new file from an altered one. */
  first?: Prefix;
  /** A record after those that only the end of the file ended. `counted` is false if it went in as a dead letter. */
  tail?: { length: number; hash: string; counted: boolean };
}

export interface FileProgress {
  format: number;
  /** `removed`: it left the folder while it was partly read or held. */
  state: 'partial' | 'finished' | 'held' | 'removed';
  size: number;
  /** The file's own modification time, in milliseconds. It is only ever compared with itself. */
  modified: number;
  place?: Place;
  /** Why it is held. */
  reason?: string;
  /** The reason may pass although the file does not change. */
  transient?: boolean;
}

export interface HeldFile {
  path: string;
  reason: string;
}

export interface FileCounts {
  finished: number;
  partial: number;
  held: HeldFile[];
}

const READ_OPTIONS = { maxBytes: 4 * 1024 * 1024, maxWaitMillis: 200 };

export function slotOf(path: string): number {
  return placeOf(FILE_SLOTS, Buffer.from(path));
}

export function progressRecord(path: string, progress: FileProgress): LogRecord {
  return { key: Buffer.from(path), value: Buffer.from(JSON.stringify(progress)) };
}

/** Follows one slot's partition. */
export class SlotProgress {
  readonly files = new Map<string, FileProgress>();
  readonly #log: Log;
  readonly #topic: string;
  readonly #partition: number;
  #offset = 0;

  constructor(log: Log, source: string, slot: number) {
    this.#log = log;
    this.#topic = filesTopic(source);
    this.#partition = slot;
  }

  /** Reads all that was committed before the call. */
  async catchUp(): Promise<void> {
    const partition = this.#partition;
    const { earliest = 0, end = 0 } =
      (await this.#log.bounds(this.#topic)).find((b) => b.partition === partition) ?? {};
    this.#offset = Math.max(this.#offset, earliest);
    while (this.#offset < end) {
      const [slice] = await this.#log.read(this.#topic, [{ partition, offset: this.#offset }], READ_OPTIONS);
      if (!slice) continue;
      for (let index = 0; index < slice.count; index++) {
        const progress = JSON.parse(partOf(slice, index, VALUE).toString()) as FileProgress;
        checkFormat("A file's progress", progress.format, PROGRESS_FORMAT);
        this.files.set(partOf(slice, index, KEY).toString(), progress);
      }
      this.#offset = slice.next;
    }
  }
}

/** Fences nobody. A source whose topic is not there yet has no files. */
export async function readFileProgress(log: Log, source: string): Promise<FileCounts> {
  const counts: FileCounts = { finished: 0, partial: 0, held: [] };
  const slots = Array.from({ length: FILE_SLOTS }, (_, slot) => new SlotProgress(log, source, slot));
  await Promise.all(slots.map((slot) => slot.catchUp())).catch((error: unknown) => {
    if (!hasCode(error, 'topic-missing')) throw error;
  });
  for (const [path, { state, reason = '' }] of slots.flatMap(({ files }) => [...files])) {
    if (state === 'finished' || state === 'partial') counts[state]++;
    // A file given by name is reported by the command that named it. No worker would ever see it go.
    else if (state === 'held' && !isAbsolute(path)) counts.held.push({ path, reason });
  }
  counts.held.sort((a, b) => (a.path < b.path ? -1 : 1));
  return counts;
}
