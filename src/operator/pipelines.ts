/** Each namespace's pipeline: its resources resolved together, and its place in Kafka and Cassandra. */
import type { Logger } from 'pino';
import type { Backends } from '../backends/backends.ts';
import { withdrawAbsent } from '../backends/catalog/publish.ts';
import { closeBackends, openCluster } from '../backends/open.ts';
import type { Store } from '../backends/store/store.ts';
import type { Kind } from '../crds/kinds.ts';
import { hasCode, unavailable, type HeadraceError } from '../pipeline/errors.ts';
import type { Resolution, Resolver } from '../pipeline/resolve.ts';
import type { Caches } from './caches.ts';
import { credentialsOf, credentialsVersion } from './connections.ts';
import type { Installation } from './desired/workload.ts';
import { Hindrance } from './findings.ts';
import type { LiveResource } from './kubernetes/objects.ts';
import type { ConfigMap } from './lookup-maps.ts';

/** For this long an outage is reported without asking again, so that waiting on it does not hold up scaling. */
const OUTAGE_MEMORY_MILLIS = 5000;

/** Work that is under way may finish on connections whose credentials have been replaced. */
const FORMER_CONNECTION_MILLIS = 30_000;

interface Pipeline {
  backends?: Backends;
  /** Of the credentials with which the backends were opened. */
  version?: string;
  resolved?: { of: string; resolution: Promise<Resolution> };
  outage?: { error: HeadraceError; until: number };
}

export interface PipelinesOptions {
  resolver: Resolver;
  installation: Installation;
  caches: Pick<Caches, 'secret'>;
  logger: Logger;
}

export class Pipelines {
  readonly #options: PipelinesOptions;
  readonly #pipelines = new Map<string, Pipeline>();
  readonly #turns = new Map<string, Promise<unknown>>();
  #isClosed = false;

  constructor(options: PipelinesOptions) {
    this.#options = options;
  }

  /** A change to one resource has all of its namespace reconciled, and they share one resolution. */
  resolve(namespace: string, resources: LiveResource[], configMaps: ConfigMap[]): Promise<Resolution> {
    const pipeline = this.#pipeline(namespace);
    const of = [...resources, ...configMaps]
      .map(({ metadata }) => `${metadata.uid}@${metadata.generation ?? metadata.resourceVersion}`)
      .join();
    if (pipeline.resolved?.of !== of) {
      const texts = new Map(configMaps.map(({ metadata, data = {} }) => [metadata.name, data]));
      pipeline.resolved = { of, resolution: this.#options.resolver.resolve(resources, texts) };
      pipeline.resolved.resolution.catch(() => (pipeline.resolved = undefined));
    }
    return pipeline.resolved.resolution;
  }

  publish(namespace: string, write: (backends: Backends) => Promise<unknown>): Promise<void> {
    return this.#inTurn(namespace, () => this.use(namespace, write));
  }

  /** Out of turn: for reads, and for changes to single documents, which compare-and-set keeps apart. */
  async use<T>(namespace: string, work: (backends: Backends) => Promise<T>): Promise<T> {
    const pipeline = this.#pipeline(namespace);
    const backends = this.#connect(namespace, pipeline);
    if (pipeline.outage && performance.now() < pipeline.outage.until) throw pipeline.outage.error;
    try {
      return await work(backends);
    } catch (error) {
      if (hasCode(error, 'backend-unavailable') && pipeline.backends === backends) {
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
  withdrawAllBut(namespace: string, existing: () => LiveResource[], keepsConnection: boolean): Promise<void> {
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
      const isLast = resources.length === 0 && !keepsConnection;
      try {
        await this.use(namespace, (backends) => withdrawAbsent(backends, kept));
      } catch (error) {
        // The namespace's credentials have gone with it.
        if (!isLast || !(error instanceof Hindrance)) throw error;
      }
      if (isLast) await this.#release(namespace);
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#pipelines.keys()].map((namespace) => this.#release(namespace)));
  }

  /** A namespace that is being deleted loses its Secrets early, so without them the connection stays as it is. */
  #connect(namespace: string, pipeline: Pipeline): Backends {
    const { caches, installation, logger } = this.#options;
    if (this.#isClosed) throw unavailable('The operator', 'it no longer leads.');
    const { backends: former, version: formerVersion } = pipeline;
    const version = credentialsVersion(caches, installation, namespace);
    if (former && (version ?? formerVersion) === formerVersion) return former;
    const { kafka, cassandra } = installation;
    const credentials = credentialsOf(caches, installation, namespace);
    const backends = openCluster({ kafka, cassandra }, namespace, logger.child({ namespace }), credentials);
    if (former) setTimeout(() => void closeBackends(former), FORMER_CONNECTION_MILLIS).unref();
    Object.assign(pipeline, { backends, version, outage: undefined });
    return backends;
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
