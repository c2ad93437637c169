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
  type PodEvent,
  type Secret,
} from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { Watches } from './kubernetes/watches.ts';
import { lastFailure, podTrouble, restartNote } from './pod-trouble.ts';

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
  const pods = pod ? [pod] : [];
  return JSON.stringify([podTrouble(pods), restartNote(pods), lastFailure(pods)]);
}

export interface CachesOptions {
  transport: Transport;
  logger: Logger;
  /** None means all. */
  namespaces: string[];
  /** Beside that of the tokens. */
  secretNames: string[];
}

export class Caches {
  /** Told each resource that a change concerns. */
  onChange: ((address: Address) => void) | undefined;
  readonly #resources: Watches<LiveResource>[];
  readonly #children: Map<Child['kind'], Watches<Child>>;
  readonly #jobs: Watches<Job>;
  readonly #pods: Watches<Pod>;
  readonly #secrets: Watches<Secret>;
  readonly #mountFailures: Watches<PodEvent>;

  constructor({ secretNames, ...common }: CachesOptions) {
    const managed = { ...common, selectors: [{ labelSelector: selectorText(MANAGED_BY) }] };
    this.#resources = KINDS.map((kind) => new Watches({ ...common, kind, onChange: this.#resourceChanged }));
    this.#children = new Map(
      CHILD_KINDS.map((kind) => [kind, new Watches({ ...managed, kind, onChange: this.#childChanged })]),
    );
    this.#jobs = new Watches({ ...managed, kind: 'Job', onChange: this.#jobChanged });
    this.#pods = new Watches({ ...managed, kind: 'Pod', onChange: this.#podChanged });
    this.#secrets = new Watches<Secret>({
      ...common,
      kind: 'Secret',
      selectors: [...new Set([TOKENS_SECRET, ...secretNames])].map((name) => ({
        fieldSelector: `metadata.name=${name}`,
      })),
      onChange: (before, after) => this.#enqueueNeighbours(after ?? before),
    });
    this.#mountFailures = new Watches<PodEvent>({
      ...common,
      kind: 'Event',
      selectors: [{ fieldSelector: 'reason=FailedMount' }],
      onChange: (_, event) =>
        this.#enqueueOwnerOf(event && this.#pods.get(event.metadata.namespace, event.involvedObject.name)),
    });
  }

  get #all(): Pick<Watches<KubernetesObject>, 'run' | 'listed'>[] {
    return [...this.#resources, ...this.#children.values(), this.#jobs, this.#pods, this.#secrets, this.#mountFailures];
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#all.map((cache) => cache.run(signal)));
  }

  async listed(): Promise<void> {
    await Promise.all(this.#all.map((cache) => cache.listed()));
  }

  /** Of every namespace when none is given. Those that are being deleted count as gone. */
  resources(namespace?: string): LiveResource[] {
    return this.#resources
      .flatMap((cache) => cache.within(namespace))
      .filter(({ metadata }) => !metadata.deletionTimestamp);
  }

  deleting(namespace?: string): LiveResource[] {
    return this.#resources
      .flatMap((cache) => cache.within(namespace))
      .filter(({ metadata }) => metadata.deletionTimestamp);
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
    const failures = new Map(
      this.#mountFailures.within(namespace).map((event) => [event.involvedObject.uid, event.message]),
    );
    return this.#pods.within(namespace).map((pod) => ({ ...pod, mountFailure: failures.get(pod.metadata.uid!) }));
  }

  /** The table and its BatchView. */
  enqueueTable(namespace: string, table: string | undefined): void {
    const concerns = (resource: LiveResource): boolean =>
      resource.kind === 'BatchView'
        ? [resource.spec.table, resource.status?.table].includes(table)
        : resource.kind === 'ServingTable' && resource.metadata.name === table;
    if (table) this.resources(namespace).filter(concerns).map(addressOf).forEach(this.#enqueue);
  }

  secret(namespace: string, name: string): Secret | undefined {
    return this.#secrets.get(namespace, name);
  }

  readonly #enqueue = (address: Address): void => this.onChange?.(address);

  #enqueueOwnerOf(pod: Pod | undefined): void {
    if (!pod) return;
    const { namespace, labels } = pod.metadata;
    const named = this.resources(namespace).filter(({ metadata }) => metadata.name === labels?.[NAME_LABEL]);
    named.map(addressOf).forEach(this.#enqueue);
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
    if (troubles(before) !== troubles(after)) this.#enqueueOwnerOf(after ?? before);
  };

  readonly #childChanged = (before?: Child, after?: Child): void => {
    // Nothing here reads a budget's status, which changes with every pod.
    const isBudget = before?.kind === 'PodDisruptionBudget';
    if (isBudget && before.metadata.generation === after?.metadata.generation) return;
    for (const { metadata } of [before, after].filter((child) => child !== undefined)) {
      const owner = metadata.ownerReferences?.find(({ apiVersion }) => apiVersion === API_VERSION);
      const kind = KINDS.find((known: Kind) => known === owner?.kind);
      if (owner && kind) this.#enqueue({ kind, namespace: metadata.namespace, name: owner.name });
    }
  };
}
