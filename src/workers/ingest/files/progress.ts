/**
 * Each file's progress, as the files topic keeps it under the file's path. Every commit ends with its slot's summary, so
 * that a source's status can be had without reading about all of its files.
 */
import { isAbsolute } from 'node:path';
import { FILE_SLOTS, filesTopic } from '../../../backends/catalog/names.ts';
import type { Bounds, Log } from '../../../backends/log/log.ts';
import { hasCode } from '../../../pipeline/errors.ts';
import { placeOf } from '../../../pipeline/murmur2.ts';
import { Ledger, LEDGER_FORMAT, readChanges, type Change, type Entry, type Step } from '../slots/ledger.ts';
import type { Slot } from '../slots/slot.ts';
import type { Sighting } from './listing.ts';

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

export interface FileProgress extends Entry {
  /** `removed`: it left the folder while it was partly read or held. */
  state: 'partial' | 'finished' | 'held' | 'removed';
  size: number;
  /** The file's own modification time, in milliseconds. It is only ever compared with itself. */
  modified: number;
  version?: string;
  place?: Place;
  /** Why it is held. */
  reason?: string;
  /** The reason may pass although the file does not change. */
  transient?: boolean;
  /** Where and how a finished file breaks off. */
  damage?: string;
  /** When it was found to be no longer there. */
  left?: number;
}

export interface HeldFile {
  path: string;
  reason: string;
}

export interface FileCounts {
  finished: number;
  partial: number;
  held: HeldFile[];
  /** Finished files that break off. Absent when there are none. */
  damaged?: HeldFile[];
  /** How many more are held or damaged than the lists have room for. */
  unlisted?: number;
}

interface Summary extends Entry, Required<FileCounts> {
  /** When the last scheduled collection began, or else when the schedule did. */
  collected?: number;
}

export type FileStep = Step<FileProgress>;
export type FileSlot = Slot<FileProgress, FileLedger>;

/** No file has this path. */
const SUMMARY_KEY = '/';
const MOST_LISTED = 32;
const NO_FILES: Summary = { format: LEDGER_FORMAT, finished: 0, partial: 0, held: [], damaged: [], unlisted: 0 };

export function slotOf(path: string): number {
  return placeOf(FILE_SLOTS, Buffer.from(path));
}

/** Whether the progress was made on the file as it now is. */
export function isCurrent(progress: FileProgress | undefined, file: Sighting): progress is FileProgress {
  return progress?.size === file.size && progress.modified === file.modified && progress.version === file.version;
}

/** A file that comes back after it had left may only look the same, so it is read again. */
export function isFinished(progress: FileProgress | undefined, file: Sighting): boolean {
  return !file.problem && isCurrent(progress, file) && progress.state === 'finished' && progress.left === undefined;
}

function noteTrouble(troubled: Map<string, FileProgress>, path: string, progress: FileProgress | undefined): void {
  if (progress?.state === 'partial' || progress?.state === 'held' || progress?.damage) troubled.set(path, progress);
  else troubled.delete(path);
}

function troublesIn(troubled: Map<string, FileProgress>): Omit<Required<FileCounts>, 'finished'> {
  const all = { partial: 0, held: [] as HeldFile[], damaged: [] as HeldFile[], unlisted: 0 };
  for (const [path, { state, reason, damage }] of troubled) {
    const list = state === 'held' ? all.held : all.damaged;
    if (state === 'partial') all.partial++;
    // A file given by name is reported by the command that named it. No worker would ever see it go.
    else if (isAbsolute(path)) continue;
    else if (list.length < MOST_LISTED) list.push({ path, reason: reason ?? damage ?? '' });
    else all.unlisted++;
  }
  return all;
}

/** A file still counts as finished once it is forgotten, and another file of the same name counts beside it. */
function gainOf({ from, to }: FileStep): number {
  const counts = (progress?: FileProgress): number => Number(progress?.state === 'finished');
  if (!to || to.left !== undefined) return 0;
  const isAnother = from?.left !== undefined && from.place?.committed.hash !== to.place?.committed.hash;
  return counts(to) - (isAnother ? 0 : counts(from));
}

export class FileLedger extends Ledger<FileProgress> {
  /** The files that are partly read, held or damaged. */
  readonly troubled = new Map<string, FileProgress>();
  /** Set it before a commit, to record a collection. */
  collecting: number | undefined;
  #summary = NO_FILES;

  constructor(log: Log, source: string, slot: number) {
    super(log, filesTopic(source), slot);
  }

  get collected(): number | undefined {
    return this.#summary.collected;
  }

  override changesOf(steps: FileStep[]): Change[] {
    const troubled = new Map(this.troubled);
    for (const { key, to } of steps) noteTrouble(troubled, key, to);
    const finished = steps.reduce((sum, step) => sum + gainOf(step), this.#summary.finished);
    const collected = Math.max(this.collecting ?? 0, this.collected ?? 0) || undefined;
    const summary: Summary = { format: LEDGER_FORMAT, finished, ...troublesIn(troubled), collected };
    return [...super.changesOf(steps), [SUMMARY_KEY, summary]];
  }

  override note(change: Change): void {
    const [key, entry] = change;
    if (key === SUMMARY_KEY) this.#summary = entry as Summary;
    else {
      super.note(change);
      noteTrouble(this.troubled, key, this.entries.get(key));
    }
  }
}

/** It is the last record, unless transactions were aborted since. */
async function readSummary(log: Log, topic: string, { partition, earliest, end }: Bounds): Promise<Summary> {
  let summary: Summary | undefined;
  for (let reach = 2, from = end; !summary && from > earliest; reach *= 8) {
    from = Math.max(earliest, end - reach);
    await readChanges(log, topic, { partition, from, end }, ([key, entry]) => {
      if (key === SUMMARY_KEY) summary = entry as Summary;
    });
  }
  return summary ?? NO_FILES;
}

/** Fences nobody. A source whose topic is not there yet has no files. */
export async function readFileProgress(log: Log, source: string): Promise<FileCounts> {
  const topic = filesTopic(source);
  const summaries = await log
    .bounds(topic)
    .then((slots) => Promise.all(slots.map((bounds) => readSummary(log, topic, bounds))))
    .catch((error: unknown) => {
      if (!hasCode(error, 'topic-missing')) throw error;
      return [];
    });
  const total = (count: 'finished' | 'partial' | 'unlisted'): number =>
    summaries.reduce((sum, summary) => sum + summary[count], 0);
  const listed = (list: 'held' | 'damaged'): HeldFile[] =>
    summaries.flatMap((summary) => summary[list]).sort((a, b) => (a.path < b.path ? -1 : 1));
  const [damaged, unlisted] = [listed('damaged'), total('unlisted')];
  const rare = { ...(damaged.length > 0 && { damaged }), ...(unlisted > 0 && { unlisted }) };
  return { finished: total('finished'), partial: total('partial'), held: listed('held'), ...rare };
}
