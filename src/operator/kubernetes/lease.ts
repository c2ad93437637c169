/**
 * Leader election by a Lease.
 *
 * - Every change of the Lease is conditional on the version that was read, so only one candidate takes it.
 * - A candidate takes it once it has seen no change for the Lease's duration, by its own clock. Clocks need not agree.
 * - A leader that has not renewed it for a shorter time than that stops leading, and becomes a candidate again.
 */
import type { Logger } from 'pino';
import { messageOf } from '../../pipeline/errors.ts';
import { pause } from '../../workers/retry.ts';
import type { Api } from './api.ts';
import type { KubernetesObject } from './objects.ts';
import { hasStatus } from './transport.ts';

interface Lease extends KubernetesObject {
  spec: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface ElectionOptions {
  /** Its calls must end within a few seconds. */
  api: Pick<Api, 'get' | 'create' | 'replace'>;
  namespace: string;
  name: string;
  identity: string;
  logger: Logger;
  timing?: typeof TIMING;
}

const TIMING = { leaseMillis: 12_000, renewalMillis: 9000, retryMillis: 2000 };

/** The API server takes only six decimals. */
function microTime(): string {
  return new Date().toISOString().replace('Z', '000Z');
}

export class Election {
  readonly #options: ElectionOptions;
  readonly #timing: typeof TIMING;
  #seen: { version: string | undefined; at: number } | undefined;

  constructor(options: ElectionOptions) {
    this.#options = options;
    this.#timing = options.timing ?? TIMING;
  }

  /** Runs `lead` for each term, until the signal. A term's signal fires when it is over. Rejects only if `lead` does. */
  async run(lead: (term: AbortSignal) => Promise<void>, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const asked = performance.now();
      if ((await this.#tryToHold()) === 'held') await this.#serveTerm(lead, asked, signal);
      else await pause(this.#timing.retryMillis, signal);
    }
    await this.#release();
  }

  async #serveTerm(lead: (term: AbortSignal) => Promise<void>, since: number, stop: AbortSignal): Promise<void> {
    const { renewalMillis, retryMillis } = this.#timing;
    const over = new AbortController();
    const term = AbortSignal.any([stop, over.signal]);
    const endAfter = (asked: number): NodeJS.Timeout =>
      setTimeout(() => over.abort(), asked + renewalMillis - performance.now());
    let deadline = endAfter(since);
    this.#options.logger.info('This operator leads.');
    const leading = lead(term).finally(() => over.abort());
    leading.catch(() => undefined);
    for (await pause(retryMillis, term); !term.aborted; await pause(retryMillis, term)) {
      const asked = performance.now();
      const outcome = await this.#tryToHold();
      if (outcome === 'taken') over.abort();
      if (outcome !== 'held') continue;
      clearTimeout(deadline);
      deadline = endAfter(asked);
    }
    clearTimeout(deadline);
    await leading;
    if (!stop.aborted) this.#options.logger.warn('This operator could not renew its Lease, and no longer leads.');
  }

  #read(): Promise<Lease | undefined> {
    const { api, namespace, name } = this.#options;
    return api.get<Lease>({ kind: 'Lease', namespace, name });
  }

  #isFree({ metadata: { resourceVersion: version }, spec }: Lease): boolean {
    if (!this.#seen || this.#seen.version !== version) this.#seen = { version, at: performance.now() };
    return !spec.holderIdentity || performance.now() - this.#seen.at > (spec.leaseDurationSeconds ?? 0) * 1000;
  }

  async #tryToHold(): Promise<'held' | 'taken' | 'unknown'> {
    const { api, namespace, name, identity, logger } = this.#options;
    try {
      const lease = await this.#read();
      const isOurs = lease?.spec.holderIdentity === identity;
      if (lease && !isOurs && !this.#isFree(lease)) return 'taken';
      const spec = {
        ...(isOurs
          ? lease.spec
          : { acquireTime: microTime(), leaseTransitions: (lease?.spec.leaseTransitions ?? -1) + 1 }),
        holderIdentity: identity,
        leaseDurationSeconds: Math.ceil(this.#timing.leaseMillis / 1000),
        renewTime: microTime(),
      };
      if (lease) await api.replace({ ...lease, spec });
      else
        await api.create<Lease>({
          apiVersion: 'coordination.k8s.io/v1',
          kind: 'Lease',
          metadata: { namespace, name },
          spec,
        });
      return 'held';
    } catch (error) {
      if (!hasStatus(error, 409)) logger.warn(`Cannot reach the Lease ${name}: ${messageOf(error)}`);
      return 'unknown';
    }
  }

  /** Lets a successor start at once. If this fails, the Lease runs out. */
  async #release(): Promise<void> {
    const { api, identity } = this.#options;
    const lease = await this.#read().catch(() => undefined);
    if (lease?.spec.holderIdentity !== identity) return;
    await api.replace({ ...lease, spec: { ...lease.spec, holderIdentity: '' } }).catch(() => undefined);
  }
}
