/** Everything that the operator watches, and which resources each change concerns. */
import type { Logger } from 'pino';
import { API_VERSION, KINDS, type Kind } from '../crds/kinds.ts';
import { CHILD_KINDS, type Child } from './desired/children.ts';
import { MANAGED_BY, NAME_LABEL, selectorText, TABLE_LABEL, TRIGGER_ANNOTATIONS } from './desired/names.ts';
import { TOKENS_SECRET } from './desired/tokens.ts';
import {
  addressOf,
  type Address,
  type Job,
  type KubernetesObject,
  type LiveResource,
  type Pod,
  type Secret,
} from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { WatchCache } from './kubernetes/watch-cache.ts';
import { lastFailure, obstacleOf } from './pod-trouble.ts';

/** What the other resources of a namespace can depend on. A status that only counts pods is not in it. */
function footprint(resource: LiveResource | undefined): string {
  const { uid, generation, deletionTimestamp } = resource?.metadata ?? {};
  return [uid, generation, deletionTimestamp, resource?.status?.lastGood?.generation].join();
}

function triggers(resource: LiveResource | undefined): string {
  return JSON.stringify(Object.values(TRIGGER_ANNOTATIONS).map((key) => resource?.metadata.annotations?.[key]));
}

/** All that the operator reads from a pod. */
function troubles(pod: Pod | undefined): string {
  return JSON.stringify([obstacleOf(pod), pod && lastFailure([pod])]);
}

export class Caches {
  readonly #resources: WatchCache<LiveResource>[];
  readonly #children: Map<Child['kind'], WatchCache<Child>>;
  readonly #jobs: WatchCache<Job>;
  readonly #pods: WatchCache<Pod>;
  readonly #secrets: WatchCache<Secret>;
  readonly #enqueue: (address: Address) => void;

  constructor(transport: Transport, logger: Logger, enqueue: (address: Address) => void) {
    this.#enqueue = enqueue;
    const common = { transport, logger };
    this.#resources = KINDS.map(
      (kind) => new WatchCache<LiveResource>({ ...common, kind, onChange: this.#resourceChanged }),
    );
    const selector = { labelSelector: selectorText(MANAGED_BY) };
    this.#children = new Map(
      CHILD_KINDS.map((kind) => [
        kind,
        new WatchCache<Child>({ ...common, kind, selector, onChange: this.#childChanged }),
      ]),
    );
    this.#jobs = new WatchCache<Job>({ ...common, kind: 'Job', selector, onChange: this.#jobChanged });
    this.#pods = new WatchCache<Pod>({ ...common, kind: 'Pod', selector, onChange: this.#podChanged });
    this.#secrets = new WatchCache<Secret>({
      ...common,
      kind: 'Secret',
      selector: { fieldSelector: `metadata.name=${TOKENS_SECRET}` },
      onChange: (before, after) => this.#enqueueNeighbours(after ?? before),
    });
  }

  get #all(): Pick<WatchCache<KubernetesObject>, 'run' | 'listed'>[] {
    return [...this.#resources, ...this.#children.values(), this.#jobs, this.#pods, this.#secrets];
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#all.map((cache) => cache.run(signal)));
  }

  async listed(): Promise<void> {
    await Promise.all(this.#all.map((cache) => cache.listed));
  }

  /** Of the whole cluster when no namespace is given. Those that are being deleted count as gone. */
  resources(namespace?: string): LiveResource[] {
    return this.#resources
      .flatMap((cache) => (namespace === undefined ? cache.all() : cache.within(namespace)))
      .filter(({ metadata }) => !metadata.deletionTimestamp);
  }

  child({ kind, metadata }: Child): Child | undefined {
    return this.#children.get(kind)?.get(metadata.namespace, metadata.name);
  }

  childrenOf({ metadata: { namespace, uid } }: LiveResource): Child[] {
    return [...this.#children.values()]
      .flatMap((cache) => cache.within(namespace))
      .filter(({ metadata }) => metadata.ownerReferences?.some((owner) => owner.controller && owner.uid === uid));
  }

  /** Those that the operator, a CronJob or a person made to rebuild the table. */
  jobsOf(namespace: string, table: string): Job[] {
    return this.#jobs
      .within(namespace)
      .filter(({ metadata }) => metadata.labels?.[TABLE_LABEL] === table && !metadata.deletionTimestamp);
  }

  pods(namespace: string): Pod[] {
    return this.#pods.within(namespace);
  }

  /** The table and its BatchView. */
  enqueueTable(namespace: string, table: string | undefined): void {
    const concerns = (resource: LiveResource): boolean =>
      resource.kind === 'BatchView'
        ? [resource.spec.table, resource.status?.table].includes(table)
        : resource.kind === 'ServingTable' && resource.metadata.name === table;
    if (table) this.resources(namespace).filter(concerns).map(addressOf).forEach(this.#enqueue);
  }

  tokens(namespace: string): Secret | undefined {
    return this.#secrets.get(namespace, TOKENS_SECRET);
  }

  #enqueueNeighbours(object: KubernetesObject | undefined): void {
    if (object) this.resources(object.metadata.namespace).map(addressOf).forEach(this.#enqueue);
  }

  readonly #resourceChanged = (before?: LiveResource, after?: LiveResource): void => {
    const resource = after ?? before;
    const concernsOthers = footprint(before) !== footprint(after);
    if (resource && (concernsOthers || triggers(before) !== triggers(after))) this.#enqueue(addressOf(resource));
    if (concernsOthers) this.#enqueueNeighbours(resource);
  };

  readonly #jobChanged = (before?: Job, after?: Job): void => {
    const { namespace, labels } = (after ?? before)!.metadata;
    this.enqueueTable(namespace, labels?.[TABLE_LABEL]);
  };

  readonly #podChanged = (before?: Pod, after?: Pod): void => {
    if (troubles(before) === troubles(after)) return;
    const { namespace, labels } = (after ?? before)!.metadata;
    const named = this.resources(namespace).filter(({ metadata }) => metadata.name === labels?.[NAME_LABEL]);
    named.map(addressOf).forEach(this.#enqueue);
  };

  readonly #childChanged = (before?: Child, after?: Child): void => {
    for (const { metadata } of [before, after].filter((child) => child !== undefined)) {
      const owner = metadata.ownerReferences?.find(({ apiVersion }) => apiVersion === API_VERSION);
      const kind = KINDS.find((known: Kind) => known === owner?.kind);
      if (owner && kind) this.#enqueue({ kind, namespace: metadata.namespace, name: owner.name });
    }
  };
}
