/** The ConfigMaps that jobs' lookups name. They have no label of ours, so each gets a watch for as long as it is named. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { configMapsOf } from '../pipeline/resolve-lookups.ts';
import type { KubernetesObject, LiveResource } from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { WatchCache } from './kubernetes/watch-cache.ts';

const FIRST_LIST_MILLIS = 10_000;

export interface ConfigMap extends KubernetesObject {
  data?: Record<string, string>;
}

export interface LookupMapsOptions {
  transport: Transport;
  logger: Logger;
  onChange(map: ConfigMap): void;
}

export function configMapNames(resources: LiveResource[]): string[] {
  return [...new Set(resources.flatMap((resource) => (resource.kind === 'StreamJob' ? configMapsOf(resource) : [])))];
}

export class LookupMaps {
  readonly #options: LookupMapsOptions;
  readonly #watches = new Set<{
    namespace: string;
    name: string;
    cache: WatchCache<ConfigMap>;
    ending: AbortController;
  }>();

  constructor(options: LookupMapsOptions) {
    this.#options = options;
  }

  /** Those of the names that exist. */
  async read(namespace: string, names: string[]): Promise<ConfigMap[]> {
    const maps = names.map(async (name) => {
      const cache = this.#watch(namespace, name);
      const overdue = new AbortController();
      const isListed = await Promise.race([
        cache.listed.then(() => true),
        delay(FIRST_LIST_MILLIS, false, { signal: overdue.signal }).catch(() => false),
      ]);
      overdue.abort();
      if (!isListed) throw new Error(`The ConfigMap ${name} cannot be read from the API server.`);
      return cache.get(namespace, name) ?? [];
    });
    return (await Promise.all(maps)).flat();
  }

  /** Ends the watches of the others. */
  keepOnly(isNamed: (namespace: string, name: string) => boolean): void {
    for (const watch of this.#watches) {
      if (isNamed(watch.namespace, watch.name)) continue;
      watch.ending.abort();
      this.#watches.delete(watch);
    }
  }

  #watch(namespace: string, name: string): WatchCache<ConfigMap> {
    const known = [...this.#watches].find((watch) => watch.namespace === namespace && watch.name === name);
    if (known) return known.cache;
    const { transport, logger } = this.#options;
    const cache = new WatchCache<ConfigMap>({
      ...{ transport, logger, namespace, kind: 'ConfigMap' },
      // A name is a user's text, in which a comma would start another condition.
      selector: { fieldSelector: `metadata.name=${name.replace(/[\\,=]/g, '\\$&')}` },
      onChange: (before, after) => this.#options.onChange((after ?? before)!),
    });
    const ending = new AbortController();
    void cache.run(ending.signal);
    this.#watches.add({ namespace, name, cache, ending });
    return cache;
  }
}
