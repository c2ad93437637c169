/**
 * Notices what workers and commands change in the store, which nothing announces: a request for a run, its end, a
 * rollback, a stalled archive. It reads one small document for each table and archived source, and writes nothing.
 */
import { readArchiveHead } from '../backends/catalog/archive-head.ts';
import { readHead } from '../backends/catalog/head.ts';
import { dueRun } from '../backends/catalog/runs.ts';
import type { Store } from '../backends/store/store.ts';
import type { Caches } from './caches.ts';
import type { LiveResource } from './kubernetes/objects.ts';
import type { Pipelines } from './pipelines.ts';
import { viewsOf } from './views.ts';

export interface StoreWatchOptions {
  caches: Pick<Caches, 'resources'>;
  pipelines: Pick<Pipelines, 'openStore'>;
  hasArchive: boolean;
  /** Given a ServingTable or an IngestSource. */
  onChange(resource: LiveResource): void;
}

/** Counts that rise all the time are left out. They reach status with the periodic reconcile. */
async function digestOf(store: Store, { kind, metadata: { name } }: LiveResource): Promise<string> {
  if (kind === 'IngestSource') {
    const head = await readArchiveHead(store, name);
    return JSON.stringify([head?.stalled !== undefined, !!head?.current?.records]);
  }
  const head = await readHead(store, name);
  if (!head) return '';
  const { running, ...views } = viewsOf(head, Date.now());
  return JSON.stringify([views, running?.generation, head.view?.name, await dueRun(store, head)]);
}

export class StoreWatch {
  readonly #options: StoreWatchOptions;
  /** By the uid of the resource. */
  readonly #seen = new Map<string, { digest?: string; isReading: boolean }>();

  constructor(options: StoreWatchOptions) {
    this.#options = options;
  }

  /** Never rejects. A read that hangs is not repeated meanwhile, and holds up no other. */
  async poll(): Promise<void> {
    const { caches, hasArchive } = this.#options;
    const watched = caches
      .resources()
      .filter(({ kind }) => kind === 'ServingTable' || (kind === 'IngestSource' && hasArchive));
    const uids = new Set(watched.map(({ metadata }) => metadata.uid));
    for (const uid of this.#seen.keys()) if (!uids.has(uid)) this.#seen.delete(uid);
    await Promise.all(watched.map((resource) => this.#look(resource)));
  }

  async #look(resource: LiveResource): Promise<void> {
    const { uid, namespace } = resource.metadata;
    const seen = this.#seen.get(uid) ?? { isReading: false };
    const store = this.#options.pipelines.openStore(namespace);
    if (!store || seen.isReading) return;
    this.#seen.set(uid, seen);
    seen.isReading = true;
    // The reconcile meets the same failure, and reports it.
    const digest = await digestOf(store, resource).catch(() => 'unreadable');
    seen.isReading = false;
    if (digest !== seen.digest) this.#options.onChange(resource);
    seen.digest = digest;
  }
}
