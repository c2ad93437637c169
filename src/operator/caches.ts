/** Everything that the operator watches, and which resources each change concerns. */
import type { Logger } from 'pino';
import { API_VERSION, KINDS, type Kind } from '../crds/kinds.ts';
import { CHILD_KINDS, type Child } from './desired/children.ts';
import { MANAGED_BY, selectorText } from './desired/names.ts';
import { TOKENS_SECRET } from './desired/tokens.ts';
import {
  addressOf,
  type Address,
  type KubernetesObject,
  type LiveResource,
  type Secret,
} from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { WatchCache } from './kubernetes/watch-cache.ts';

/** What the other resources of a namespace can depend on. A status that only counts pods is not in it. */
function footprint(resource: LiveResource | undefined): string {
  const { uid, generation, deletionTimestamp } = resource?.metadata ?? {};
  return [uid, generation, deletionTimestamp, resource?.status?.lastGood?.generation].join();
}

export class Caches {
  readonly #resources: WatchCache<LiveResource>[];
  readonly #children: Map<Child['kind'], WatchCache<Child>>;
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
    this.#secrets = new WatchCache<Secret>({
      ...common,
      kind: 'Secret',
      selector: { fieldSelector: `metadata.name=${TOKENS_SECRET}` },
      onChange: (before, after) => this.#enqueueNeighbours(after ?? before),
    });
  }

  get #all(): Pick<WatchCache<KubernetesObject>, 'run' | 'listed'>[] {
    return [...this.#resources, ...this.#children.values(), this.#secrets];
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

  tokens(namespace: string): Secret | undefined {
    return this.#secrets.get(namespace, TOKENS_SECRET);
  }

  #enqueueNeighbours(object: KubernetesObject | undefined): void {
    if (object) this.resources(object.metadata.namespace).map(addressOf).forEach(this.#enqueue);
  }

  readonly #resourceChanged = (before?: LiveResource, after?: LiveResource): void => {
    const resource = after ?? before;
    if (!resource || footprint(before) === footprint(after)) return;
    this.#enqueue(addressOf(resource));
    this.#enqueueNeighbours(resource);
  };

  readonly #childChanged = (before?: Child, after?: Child): void => {
    for (const { metadata } of [before, after].filter((child) => child !== undefined)) {
      const owner = metadata.ownerReferences?.find(({ apiVersion }) => apiVersion === API_VERSION);
      const kind = KINDS.find((known: Kind) => known === owner?.kind);
      if (owner && kind) this.#enqueue({ kind, namespace: metadata.namespace, name: owner.name });
    }
  };
}
