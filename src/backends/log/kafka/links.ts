/** The connections to a cluster's brokers. */
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Credentials } from '../../credentials.ts';
import { closed } from '../errors.ts';
import type { Exchange } from './kafkajs/internals.ts';
import { Link, LinkError, type Address } from './kafkajs/link.ts';
import { METADATA } from './kafkajs/metadata.ts';
import { apiVersions } from './kafkajs/requests.ts';

const DEFAULT_PORT = 9092;
const MAX_IDLE_LINKS = 16;

export function nameOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

function parseAddress(text: string): Address {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text.trim()) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits ?? DEFAULT_PORT)];
  if (host && port > 0 && port < 65_536) return { host, port };
  throw new HeadraceError(
    'invalid-address',
    `${JSON.stringify(text)} is not a Kafka broker's address. Give HOST:PORT.`,
  );
}

async function checkVersion(link: Link, timeoutMillis: number): Promise<void> {
  const served = (await link.send(apiVersions({}), timeoutMillis)).apiVersions;
  if (served.some(({ apiKey, maxVersion }) => apiKey === METADATA.apiKey && maxVersion >= METADATA.apiVersion)) return;
  throw new HeadraceError(
    'kafka-too-old',
    `${nameOf(link.address)} does not give topic ids. Headrace needs a broker of Kafka 2.8 or later.`,
  );
}

export class Links {
  /** The brokers that the cluster last named. They stand in when those of the settings are down. */
  learned: Address[] = [];
  private readonly seeds: string[];
  private readonly credentials: Credentials;
  private readonly all = new Set<Link>();
  private readonly idle = new Map<string, Link[]>();
  private shared: { link: Link; checked: Promise<void> } | undefined;
  private turn = 0;
  private isClosed = false;

  constructor(seeds: string[], credentials: Credentials) {
    this.credentials = credentials;
    this.seeds = seeds;
  }

  /** For quick questions that any broker can answer. They share one link, so the answers never go back in time. */
  async askAny<T>(exchange: Exchange<T>, timeoutMillis: number): Promise<T> {
    const deadline = performance.now() + timeoutMillis;
    if (!this.shared || this.shared.link.isBroken) {
      const link = this.open(this.nextCandidate());
      const checked = checkVersion(link, timeoutMillis);
      checked.catch(() => link.close());
      this.shared = { link, checked };
    }
    const { link, checked } = this.shared;
    await checked;
    return link.send(exchange, Math.max(1, deadline - performance.now()));
  }

  /** Has a link to itself while it lasts, so that no request waits behind another's long poll. */
  async ask<T>(broker: Address, exchange: Exchange<T>, timeoutMillis: number, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    const name = nameOf(broker);
    const idle = (this.idle.get(name) ?? []).filter(({ isBroken }) => !isBroken);
    const link = idle.pop() ?? this.open({ host: broker.host, port: broker.port });
    this.idle.set(name, idle);
    const abandon = (): void => link.close();
    signal?.addEventListener('abort', abandon);
    try {
      return await link.send(exchange, timeoutMillis);
    } catch (error) {
      // The broker's other links are likely as dead, and each would cost a timeout to find out.
      if (error instanceof LinkError && !signal?.aborted) for (const other of this.idle.get(name)!) other.close();
      throw error;
    } finally {
      signal?.removeEventListener('abort', abandon);
      if (this.idle.get(name)!.length < MAX_IDLE_LINKS) this.idle.get(name)!.push(link);
      else link.close();
    }
  }

  close(): void {
    this.isClosed = true;
    for (const link of this.all) link.close();
  }

  private nextCandidate(): Address {
    const candidates = [...this.seeds.map(parseAddress), ...this.learned];
    if (candidates.length === 0)
      throw new HeadraceError('invalid-address', 'No Kafka broker was given. Give HOST:PORT.');
    return candidates[this.turn++ % candidates.length]!;
  }

  private open(address: Address): Link {
    if (this.isClosed) throw closed();
    for (const link of this.all) if (link.isBroken) this.all.delete(link);
    const link = new Link(address, this.credentials);
    this.all.add(link);
    return link;
  }
}
