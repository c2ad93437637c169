/**
 * A copy of the objects of one kind, kept current by list and watch.
 *
 * - A watch that ends, breaks or falls silent resumes from the last version seen, after a pause that grows.
 * - When that version has expired (410), everything is listed again, and what changed meanwhile is reported.
 * - The copy is replaced only by a whole list, so an object that exists is never reported as gone.
 */
import { json } from 'node:stream/consumers';
import type { Readable } from 'node:stream';
import type { Logger } from 'pino';
import { messageOf } from '../../pipeline/errors.ts';
import { backoffMillis, pause } from '../../workers/retry.ts';
import { collectionPath, type KubernetesObject, type ObjectKind } from './objects.ts';
import { ApiError, hasStatus, type Transport } from './transport.ts';

const PAGE_SIZE = 250;
const WATCH_SECONDS = 300;
/** The server sends a bookmark about once a minute, even when nothing changes. */
const SILENCE_MILLIS = 150_000;

export interface WatchOptions<T> {
  transport: Transport;
  kind: ObjectKind;
  /** Left out, the whole cluster. */
  namespace?: string;
  selector?: { labelSelector: string } | { fieldSelector: string };
  /** Called once the copy holds the change. A new object has no `before`, and a deleted one no `after`. */
  onChange(before: T | undefined, after: T | undefined): void;
  logger: Logger;
  silenceMillis?: number;
}

interface Page<T> {
  apiVersion: string;
  metadata: { resourceVersion: string; continue?: string };
  items: T[];
}

type WatchEvent<T> =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: T }
  | { type: 'ERROR'; object: { code: number; message: string } };

function keyOf({ metadata }: KubernetesObject): string {
  return `${metadata.namespace}/${metadata.name}`;
}

/** Field ownership is the larger half of most objects, and nothing here reads it. */
function slim<T extends KubernetesObject>(object: T): T {
  Reflect.deleteProperty(object.metadata, 'managedFields');
  return object;
}

/** A line that the connection cut short is left out: the next watch sends it again. */
async function* wholeLines(body: Readable): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of body.setEncoding('utf8') as AsyncIterable<string>) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    yield* lines;
  }
}

export class WatchCache<T extends KubernetesObject> {
  readonly #options: WatchOptions<T>;
  #objects = new Map<string, T>();
  #version: string | undefined;
  #markListed = (): void => undefined;
  /** Resolves when the copy is first complete. */
  readonly listed = new Promise<void>((resolve) => (this.#markListed = resolve));

  constructor(options: WatchOptions<T>) {
    this.#options = options;
  }

  get(namespace: string, name: string): T | undefined {
    return this.#objects.get(`${namespace}/${name}`);
  }

  all(): T[] {
    return [...this.#objects.values()];
  }

  within(namespace: string): T[] {
    return this.all().filter(({ metadata }) => metadata.namespace === namespace);
  }

  /** Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    const { kind, logger } = this.#options;
    for (let fruitless = 0; !signal.aborted; fruitless++) {
      try {
        const version = (this.#version ??= await this.#list(signal));
        await this.#watch(version, signal).finally(() => {
          if (this.#version !== version) fruitless = 0;
        });
      } catch (error) {
        if (hasStatus(error, 410)) this.#version = undefined;
        else if (!signal.aborted) logger.warn({ kind }, `Cannot watch ${kind}s: ${messageOf(error)}. Trying again.`);
      }
      await pause(backoffMillis(fruitless), signal);
    }
  }

  /** Gives `read` the answer, and a function that puts off the deadline for silence. */
  async #get<R>(
    query: Record<string, string>,
    signal: AbortSignal,
    read: (body: Readable, heard: () => void) => Promise<R>,
  ): Promise<R> {
    const { transport, kind, namespace, selector, silenceMillis = SILENCE_MILLIS } = this.#options;
    const request = new AbortController();
    const abort = (): void => request.abort();
    const silence = setTimeout(abort, silenceMillis);
    signal.addEventListener('abort', abort);
    try {
      signal.throwIfAborted();
      const path = collectionPath(kind, namespace);
      const body = await transport({ method: 'GET', path, query: { ...selector, ...query }, signal: request.signal });
      return await read(body, () => silence.refresh());
    } finally {
      clearTimeout(silence);
      signal.removeEventListener('abort', abort);
    }
  }

  async #list(signal: AbortSignal): Promise<string> {
    const found = new Map<string, T>();
    let page: Page<T> | undefined;
    do {
      const query = { limit: String(PAGE_SIZE), continue: page?.metadata.continue ?? '' };
      page = (await this.#get(query, signal, (body) => json(body))) as Page<T>;
      // The items of a list of built-in objects do not say their kind.
      const type = { apiVersion: page.apiVersion, kind: this.#options.kind };
      for (const item of page.items) found.set(keyOf(item), slim({ ...item, ...type }));
    } while (page.metadata.continue);

    const former = this.#objects;
    this.#objects = found;
    for (const key of new Set([...former.keys(), ...found.keys()])) {
      const [before, after] = [former.get(key), found.get(key)];
      if (before?.metadata.resourceVersion !== after?.metadata.resourceVersion) this.#options.onChange(before, after);
    }
    this.#markListed();
    return page.metadata.resourceVersion;
  }

  async #watch(resourceVersion: string, signal: AbortSignal): Promise<void> {
    const query = { watch: 'true', allowWatchBookmarks: 'true', timeoutSeconds: `${WATCH_SECONDS}`, resourceVersion };
    await this.#get(query, signal, async (body, heard) => {
      for await (const line of wholeLines(body)) {
        heard();
        this.#take(JSON.parse(line) as WatchEvent<T>);
      }
    });
  }

  #take(event: WatchEvent<T>): void {
    if (event.type === 'ERROR') throw new ApiError(event.object.code, event.object.message);
    this.#version = event.object.metadata.resourceVersion;
    if (event.type === 'BOOKMARK') return;
    const key = keyOf(event.object);
    const before = this.#objects.get(key);
    if (event.type === 'DELETED') this.#objects.delete(key);
    else this.#objects.set(key, slim(event.object));
    this.#options.onChange(before, this.#objects.get(key));
  }
}
