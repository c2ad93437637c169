/** Each namespace's pipeline: its resources resolved together, and its place in Kafka and Cassandra. */
import type { Logger } from 'pino';
import type { Backends, ClusterSettings } from '../backends/backends.ts';
import { withdrawAbsent } from '../backends/catalog/publish.ts';
import { closeBackends, openCluster } from '../backends/open.ts';
import type { Store } from '../backends/store/store.ts';
import type { Kind } from '../crds/kinds.ts';
import { hasCode, type HeadraceError } from '../pipeline/errors.ts';
import type { Resolution, Resolver } from '../pipeline/resolve.ts';
import type { LiveResource } from './kubernetes/objects.ts';

/** For this long an outage is reported without asking again, so that waiting on it does not hold up scaling. */
const OUTAGE_MEMORY_MILLIS = 5000;

interface Pipeline {
  backends?: Backends;
  resolved?: { of: string; resolution: Resolution };
  outage?: { error: HeadraceError; until: number };
}

export class Pipelines {
  readonly #resolver: Resolver;
  readonly #settings: ClusterSettings;
  readonly #logger: Logger;
  readonly #pipelines = new Map<string, Pipeline>();
  readonly #turns = new Map<string, Promise<unknown>>();

  constructor(resolver: Resolver, settings: ClusterSettings, logger: Logger) {
    this.#resolver = resolver;
    this.#settings = settings;
    this.#logger = logger;
  }

  /** A change to one resource has all of its namespace reconciled, and they share one resolution. */
  async resolve(namespace: string, resources: LiveResource[]): Promise<Resolution> {
    const pipeline = this.#pipeline(namespace);
    const of = resources.map(({ metadata }) => `${metadata.uid}@${metadata.generation}`).join();
    if (pipeline.resolved?.of === of) return pipeline.resolved.resolution;
    const resolution = await this.#resolver.resolve(resources);
    pipeline.resolved = { of, resolution };
    return resolution;
  }

  publish(namespace: string, write: (backends: Backends) => Promise<unknown>): Promise<void> {
    return this.#inTurn(namespace, () => this.use(namespace, write));
  }

  /** Out of turn: for reads, and for changes to single documents, which compare-and-set keeps apart. */
  async use<T>(namespace: string, work: (backends: Backends) => Promise<T>): Promise<T> {
    const pipeline = this.#pipeline(namespace);
    if (pipeline.outage && performance.now() < pipeline.outage.until) throw pipeline.outage.error;
    pipeline.backends ??= openCluster(this.#settings, namespace, this.#logger.child({ namespace }));
    try {
      return await work(pipeline.backends);
    } catch (error) {
      if (hasCode(error, 'backend-unavailable')) {
        pipeline.outage = { error, until: performance.now() + OUTAGE_MEMORY_MILLIS };
      }
      throw error;
    }
  }

  /** The namespace's store, if a reconcile has opened it. */
  openStore(namespace: string): Store | undefined {
    return this.#pipelines.get(namespace)?.backends?.store;
  }

  /** `existing` is read in the namespace's turn, so that nothing published meanwhile is taken for absent. */
  withdrawAllBut(namespace: string, existing: () => LiveResource[]): Promise<void> {
    return this.#inTurn(namespace, async () => {
      const resources = existing();
      const names = (of: Kind): string[] =>
        resources.filter(({ kind }) => kind === of).map(({ metadata }) => metadata.name);
      const kept = {
        sources: names('IngestSource'),
        tables: names('ServingTable'),
        jobs: names('StreamJob'),
        views: names('BatchView'),
      };
      await this.use(namespace, (backends) => withdrawAbsent(backends, kept));
      if (resources.length === 0) await this.#release(namespace);
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pipelines.keys()].map((namespace) => this.#release(namespace)));
  }

  #pipeline(namespace: string): Pipeline {
    const pipeline = this.#pipelines.get(namespace) ?? {};
    this.#pipelines.set(namespace, pipeline);
    return pipeline;
  }

  async #release(namespace: string): Promise<void> {
    const backends = this.#pipelines.get(namespace)?.backends;
    this.#pipelines.delete(namespace);
    if (backends) await closeBackends(backends);
  }

  /** One at a time in a namespace: Cassandra cannot take concurrent changes to a schema. */
  async #inTurn(namespace: string, work: () => Promise<unknown>): Promise<void> {
    const turn = (this.#turns.get(namespace) ?? Promise.resolve()).then(work, work);
    this.#turns.set(namespace, turn);
    try {
      await turn;
    } finally {
      if (this.#turns.get(namespace) === turn) this.#turns.delete(namespace);
    }
  }
}
