/** Finds the broker for a request, and keeps trying through a change of leader, for a bounded time. */
import { setMaxListeners } from 'node:events';
import type { Credentials } from '../../credentials.ts';
import { closed, topicMissing } from '../errors.ts';
import { isPassing, NotYet } from './failures.ts';
import type { Exchange } from './kafkajs/internals.ts';
import type { Address } from './kafkajs/link.ts';
import { metadata, type Metadata } from './kafkajs/metadata.ts';
import { findCoordinator } from './kafkajs/requests.ts';
import { Links, nameOf } from './links.ts';

/** How long one step may keep failing before its caller hears that Kafka is unavailable. */
const PATIENCE_MILLIS = 9000;
export const REQUEST_MILLIS = 5000;
/** How long a broker may work on a request. It is shorter, so that the broker's own answer comes first. */
export const BROKER_MILLIS = 4000;
/** Short, because a transaction's coordinator is busy for a millisecond or two after every commit. */
const FIRST_PAUSE_MILLIS = 1;
const LONGEST_PAUSE_MILLIS = 250;

const COORDINATOR_TYPES = { group: 0, transaction: 1 };

/** The time that the next request of an attempt may take. */
export type Allowance = () => number;

export interface Routes<T> {
  led: { leader: Address; items: T[] }[];
  /** Set when some of the partitions have no leader. */
  leaderless: Error | undefined;
}

export class Cluster {
  readonly links: Links;
  private readonly closing = new AbortController();
  private readonly leaders = new Map<string, (Address | undefined)[]>();

  constructor(brokers: string[], credentials: Credentials) {
    this.links = new Links(brokers, credentials);
    setMaxListeners(0, this.closing.signal);
  }

  /** Repeats `attempt` while its failure may pass. `extraMillis` is for time that it spends waiting on purpose. */
  async persist<T>(attempt: (allowance: Allowance) => Promise<T>, extraMillis = 0): Promise<T> {
    const deadline = performance.now() + PATIENCE_MILLIS + extraMillis;
    const allowance = (): number =>
      Math.max(LONGEST_PAUSE_MILLIS, Math.min(REQUEST_MILLIS, deadline - performance.now()));
    const { signal } = this.closing;
    let cause: unknown;
    for (let pause = FIRST_PAUSE_MILLIS; !signal.aborted; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLIS)) {
      try {
        return await attempt(allowance);
      } catch (error) {
        if (!signal.aborted && !isPassing(error)) throw error;
        // The last attempt may only have run out of time, which would hide why the others failed.
        if (performance.now() < deadline || cause === undefined) cause = error;
        if (!signal.aborted && performance.now() + pause > deadline) throw cause;
        await this.pause(pause);
      }
    }
    throw closed();
  }

  /** Ends early on the signal, and rejects when the log is closed. */
  pause(millis: number, signal?: AbortSignal): Promise<void> {
    const closing = this.closing.signal;
    return new Promise((resolve, reject) => {
      const end = (): void => {
        clearTimeout(timer);
        closing.removeEventListener('abort', end);
        if (closing.aborted) reject(closed());
        else resolve();
      };
      const timer = setTimeout(end, closing.aborted ? 0 : millis);
      closing.addEventListener('abort', end);
      signal?.addEventListener('abort', end, { once: true });
    });
  }

  /** Always asks. */
  async describe(topic: string, allowance: Allowance): Promise<Metadata> {
    const answer = await this.links.askAny(metadata(topic), allowance());
    this.links.learned = answer.brokers;
    if (answer.topic) this.leaders.set(topic, answer.topic.leaders);
    else this.leaders.delete(topic);
    return answer;
  }

  /** Each partition's leader. Asks only when one of `wanted` is not known to have any. */
  async leadersOf(
    topic: string,
    wanted: { partition: number }[],
    allowance: Allowance,
  ): Promise<(Address | undefined)[]> {
    const known = this.leaders.get(topic);
    if (known && wanted.every(({ partition }) => known[partition])) return known;
    const leaders = (await this.describe(topic, allowance)).topic?.leaders;
    if (!leaders) throw topicMissing(topic);
    return leaders;
  }

  /** Groups items by their partition's leader, and keeps their order. */
  async route<T extends { partition: number }>(topic: string, items: T[], allowance: Allowance): Promise<Routes<T>> {
    const leaders = await this.leadersOf(topic, items, allowance);
    const led = new Map<string, Routes<T>['led'][number]>();
    let leaderless: Error | undefined;
    for (const item of items) {
      if (!(item.partition in leaders)) throw topicMissing(topic, item.partition);
      const leader = leaders[item.partition];
      if (!leader) leaderless = new NotYet(`partition ${item.partition} of topic ${topic} has no leader`);
      else if (led.has(nameOf(leader))) led.get(nameOf(leader))!.items.push(item);
      else led.set(nameOf(leader), { leader, items: [item] });
    }
    return { led: [...led.values()], leaderless };
  }

  /** Call when a leader failed, or denied being one. */
  forget(topic: string): void {
    this.leaders.delete(topic);
  }

  close(): void {
    this.closing.abort();
    this.links.close();
  }
}

/** The broker that keeps one group or one transactional id. */
export class Coordinator {
  private readonly links: Links;
  private readonly key: { groupId: string; coordinatorType: number };
  private address: Address | undefined;

  constructor(cluster: Cluster, type: keyof typeof COORDINATOR_TYPES, id: string) {
    this.links = cluster.links;
    this.key = { groupId: id, coordinatorType: COORDINATOR_TYPES[type] };
  }

  async ask<T>(exchange: Exchange<T>, allowance: Allowance, signal?: AbortSignal): Promise<T> {
    try {
      this.address ??= (
        await this.links.askAny(findCoordinator(this.key), Math.min(allowance(), REQUEST_MILLIS))
      ).coordinator;
      return await this.links.ask(this.address, exchange, allowance(), signal);
    } catch (error) {
      if (isPassing(error)) this.address = undefined;
      throw error;
    }
  }
}
