/** The objects of one kind that the operator may see, as one copy. RBAC may call for a watch for each namespace or name. */
import type { KubernetesObject } from './objects.ts';
import { WatchCache, type WatchOptions } from './watch-cache.ts';

export type WatchesOptions<T> = Omit<WatchOptions<T>, 'namespace' | 'selector'> & {
  /** None means the whole cluster. */
  namespaces: string[];
  selectors?: WatchOptions<T>['selector'][];
};

export class Watches<T extends KubernetesObject> {
  readonly #caches: WatchCache<T>[];

  constructor({ namespaces, selectors = [undefined], ...options }: WatchesOptions<T>) {
    this.#caches = (namespaces.length > 0 ? namespaces : [undefined]).flatMap((namespace) =>
      selectors.map((selector) => new WatchCache<T>({ ...options, namespace, selector })),
    );
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#caches.map((cache) => cache.run(signal)));
  }

  async listed(): Promise<void> {
    await Promise.all(this.#caches.map((cache) => cache.listed));
  }

  get(namespace: string, name: string): T | undefined {
    return this.#caches.map((cache) => cache.get(namespace, name)).find(Boolean);
  }

  /** Of every namespace when none is given. */
  within(namespace?: string): T[] {
    return this.#caches.flatMap((cache) => (namespace === undefined ? cache.all() : cache.within(namespace)));
  }
}
