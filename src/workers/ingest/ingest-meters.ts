/** What ingest counts for one source. */
import type { Counter, Gauge } from 'prom-client';
import type { Meters } from '../meters.ts';
import type { LogWrites } from './log-writes.ts';

export type FileOutcome = 'finished' | 'damaged' | 'held' | 'moved' | 'deleted' | 'stuck';

export class IngestMeters {
  readonly #meters: Meters;
  readonly #source: string;
  readonly #records: Counter.Internal;
  readonly #bytes: Counter.Internal;

  constructor(meters: Meters, source: string) {
    this.#meters = meters;
    this.#source = source;
    this.#records = this.#counter('records', 'Records that the log has taken.');
    this.#bytes = this.#counter('bytes', 'The bytes of those records.');
  }

  written({ records, bytes }: Pick<LogWrites, 'records' | 'bytes'>): void {
    this.#records.inc(records);
    this.#bytes.inc(bytes);
  }

  file(outcome: FileOutcome): void {
    const help = 'Files that were finished, found damaged, held, moved, deleted, or stuck where they should have gone.';
    this.#meters
      .counter('headrace_ingest_files_total', help, ['source', 'outcome'])
      .inc({ source: this.#source, outcome });
  }

  /** Of the slots that this replica owns. */
  files({ held, damaged, waiting }: Record<'held' | 'damaged' | 'waiting', number>): void {
    this.#gauge('held_files', 'Files and folders that cannot be read.').set(held);
    this.#gauge('damaged_files', 'Files that break off, and have not been delivered again.').set(damaged);
    this.#gauge('waiting_files', 'Files that have been found, and are not yet dealt with.').set(waiting);
  }

  listed(seconds: number): void {
    this.#gauge('listing_seconds', 'How long the last full listing took.').set(seconds);
  }

  interruption(): void {
    this.#counter('interruptions', 'Connections to a server or stream that failed or ended.').inc();
  }

  dropped(reason: 'skipped' | 'repeat' | 'tombstone' | 'expired', count = 1): void {
    const help =
      'Input that gave no record: control messages and titles, repeats, tombstones, and offsets that expired uncopied.';
    const counter = this.#meters.counter('headrace_ingest_dropped_total', help, ['source', 'reason']);
    counter.inc({ source: this.#source, reason }, count);
  }

  replayed(): void {
    this.#counter('replayed_requests', 'Requests whose idempotency key had been seen.').inc();
  }

  connections(change: 1 | -1): void {
    this.#gauge('connections', "Clients' open WebSockets, or the connection to a social stream.").inc(change);
  }

  /** Undefined once another replica copies the partition. */
  copyLag(partition: number, offsets: number | undefined): void {
    const help = 'The offsets of an existing topic that are not copied yet.';
    const gauge = this.#meters.gauge('headrace_ingest_copy_lag', help, ['source', 'partition']);
    if (offsets === undefined) gauge.remove({ source: this.#source, partition });
    else gauge.set({ source: this.#source, partition }, offsets);
  }

  #counter(name: string, help: string): Counter.Internal {
    return this.#meters.counter(`headrace_ingest_${name}_total`, help, ['source']).labels(this.#source);
  }

  #gauge(name: string, help: string): Gauge.Internal<'source'> {
    return this.#meters.gauge(`headrace_ingest_${name}`, help, ['source']).labels(this.#source);
  }
}
