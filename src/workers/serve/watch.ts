/** The watch route: a query's answer over a WebSocket, again whenever it changes. Clients of one query share its reads. */
import { once } from 'node:events';
import type { WebSocket } from 'ws';
import { checkpointName, type Checkpoint } from '../../backends/catalog/checkpoint.ts';
import { readDocument } from '../../backends/catalog/documents.ts';
import { requireHead } from '../../backends/catalog/head.ts';
import { shortId } from '../../backends/catalog/revisions.ts';
import type { Store } from '../../backends/store/store.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { problemDocument } from '../http/problems.ts';
import type { Exchange } from '../http/route.ts';
import { acceptSocket } from '../http/sockets.ts';
import { WATCH_LIMITS, type WatchLimits } from '../query/limits.ts';
import { WATCH_PARAMETERS, WHERE } from '../query/parameter-schemas.ts';
import { checkParameters } from '../query/parameters.ts';
import { parseQuery } from '../query/query.ts';
import { toJsonPage } from '../query/render.ts';
import { pause } from '../retry.ts';
import type { WorkerContext } from '../worker.ts';
import type { TableReader } from './table-reader.ts';

/** Clients have nothing to say. */
const MOST_BYTES_FROM_A_CLIENT = 1024;
/** A query rests this many times as long as it took, so that no watch takes more than a quarter of the time. */
const REST_FACTOR = 3;
/** How often an answer is worked out again although no row has changed, since windows slide and rows expire. */
const CLOCK_MILLIS = { window: 1000, retention: 10_000 };

/** Holds one message at most. A client that is behind skips to the newest. */
class Watcher {
  private readonly socket: WebSocket;
  private readonly patienceMillis: number;
  private readonly onDrop: () => void;
  private newest: Buffer | undefined;
  private isSending = false;

  constructor(socket: WebSocket, patienceMillis: number, onDrop: () => void) {
    this.socket = socket;
    this.patienceMillis = patienceMillis;
    this.onDrop = onDrop;
  }

  offer(message: Buffer): void {
    this.newest = message;
    if (this.isSending) return;
    this.isSending = true;
    const overdue = setTimeout(() => (this.onDrop(), this.socket.terminate()), this.patienceMillis);
    this.socket.send(message, { binary: false }, (error) => {
      clearTimeout(overdue);
      this.isSending = false;
      if (!error && this.newest !== message) this.offer(this.newest!);
    });
  }
}

interface Shared {
  watchers: Set<Watcher>;
  message?: Buffer;
  /** Aborted when the last client leaves, or with the error that ends the watch for all. */
  ending: AbortController;
  /** Each client's own, so that no signal has thousands of listeners. */
  failures: Set<(error: unknown) => void>;
}

/** Stays the same for as long as the table's answers do. Undefined while rows are being written. */
async function stampOf(store: Store, table: string, hasWindow: boolean): Promise<string | undefined> {
  const { plan, columns, active, feeds } = await requireHead(store, table);
  const names = feeds.flatMap(({ id, partitions }) =>
    Array.from({ length: partitions }, (_, at) => checkpointName(id, at)),
  );
  const stored = await Promise.all(names.map((name) => readDocument<Checkpoint>(store, name)));
  const lanes = stored.flatMap((checkpoint) => checkpoint?.document ?? []);
  if (lanes.some(({ start, written, intent }) => Math.max(start, written) < intent)) return undefined;
  const period = hasWindow ? CLOCK_MILLIS.window : plan.retentionMillis ? CLOCK_MILLIS.retention : Infinity;
  return shortId([plan, columns, active, lanes.map(({ intent }) => intent), Math.floor(Date.now() / period)]);
}

export class Watches {
  private readonly context: WorkerContext;
  private readonly reader: TableReader;
  private readonly limits: WatchLimits;
  private readonly queries = new Map<string, Shared>();
  private clients = 0;

  constructor(context: WorkerContext, reader: TableReader, limits: Partial<WatchLimits> = {}) {
    this.context = context;
    this.reader = reader;
    this.limits = { ...WATCH_LIMITS, ...limits };
  }

  async handle(exchange: Exchange): Promise<void> {
    const { name: table, query: parameters, signal } = exchange;
    checkParameters(parameters, WATCH_PARAMETERS, WHERE);
    parameters.sort();
    const name = `${table}?${parameters.toString()}`;
    if (!this.queries.has(name)) parseQuery(parameters, await this.reader.headOf(table));
    if (signal.aborted) return;
    this.checkRoom(name);
    const watcher = new Watcher(acceptSocket(exchange, MOST_BYTES_FROM_A_CLIENT), this.limits.patienceMillis, () =>
      this.context.meters.counter('headrace_watchers_dropped_total', 'Clients that did not keep up.', []).inc(),
    );
    const shared = this.queries.get(name) ?? this.open(name, table, parameters);
    let fail!: (error: unknown) => void;
    const failure = new Promise<never>((_, reject) => shared.failures.add((fail = reject)));
    shared.watchers.add(watcher);
    this.count(1);
    if (shared.message) watcher.offer(shared.message);
    try {
      await Promise.race([failure, once(signal, 'abort')]);
    } finally {
      shared.watchers.delete(watcher);
      shared.failures.delete(fail);
      if (shared.watchers.size === 0) this.close(name, shared);
      this.count(-1);
    }
  }

  private checkRoom(name: string): void {
    const { clients, queries } = this.limits;
    if (this.clients < clients && (this.queries.has(name) || this.queries.size < queries)) return;
    const message = `This server has its most watches: ${clients} clients, or ${queries} different queries. Try again later, or add replicas.`;
    throw new HeadraceError('overloaded', message, { retriable: true });
  }

  private open(name: string, table: string, parameters: URLSearchParams): Shared {
    const shared: Shared = { watchers: new Set(), ending: new AbortController(), failures: new Set() };
    this.queries.set(name, shared);
    this.follow(shared, table, parameters).catch((error: unknown) => {
      this.close(name, shared);
      for (const fail of shared.failures) fail(error);
    });
    return shared;
  }

  private close(name: string, shared: Shared): void {
    if (this.queries.get(name) === shared) this.queries.delete(name);
    shared.ending.abort();
  }

  private async follow(shared: Shared, table: string, parameters: URLSearchParams): Promise<void> {
    const { signal } = shared.ending;
    for (let answered: string | undefined; !signal.aborted;) {
      const began = performance.now();
      const isFirst = !shared.message;
      try {
        const stamp = await stampOf(this.context.store, table, parameters.has('window'));
        if (stamp === undefined || stamp !== answered) this.publish(shared, await this.ask(table, parameters, signal));
        answered = stamp;
      } catch (error) {
        if (!(error instanceof HeadraceError && error.retriable)) throw error;
        answered = undefined;
        this.publish(shared, Buffer.from(JSON.stringify({ type: 'stale', ...problemDocument(error) })));
      }
      // The first answer fills the cache, and so says little of what the next will cost.
      const rest = isFirst ? 0 : Math.min(REST_FACTOR * (performance.now() - began), this.limits.longestRestMillis);
      await pause(Math.max(this.limits.periodMillis, rest), signal);
    }
  }

  private async ask(table: string, parameters: URLSearchParams, signal: AbortSignal): Promise<Buffer> {
    const answer = await this.reader.query(table, parameters, signal);
    const message = Buffer.from(toJsonPage(answer, { type: 'rows', columns: answer.columns, view: answer.view }));
    if (message.length <= this.limits.messageBytes) return message;
    const advice = `The answer is over ${this.limits.messageBytes / 2 ** 20} MiB, which is too much to watch. Lower limit.`;
    throw new HeadraceError('query-too-large', advice);
  }

  private publish(shared: Shared, message: Buffer): void {
    if (shared.message?.equals(message)) return;
    shared.message = message;
    for (const watcher of shared.watchers) watcher.offer(message);
  }

  private count(change: number): void {
    const { meters } = this.context;
    this.clients += change;
    meters.gauge('headrace_watchers', 'Clients of the watch route.', []).set(this.clients);
    meters.gauge('headrace_watched_queries', 'The different queries that they watch.', []).set(this.queries.size);
  }
}
