/** A steady load on a pipeline in the cluster, with a reader that checks every count throughout. */
import { readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import { EVENTUALLY, type Namespace } from './namespace.ts';
import { resource } from './pipelines.ts';

export const FEEDS = ['pushed', 'dropped'] as const;
type Feed = (typeof FEEDS)[number];

const SCRIPT = readFileSync(new URL('load-script.js', import.meta.url), 'utf8');
const PATIENTLY = { ...EVENTUALLY, timeout: 2 * EVENTUALLY.timeout };

export function feedResources(feed: Feed, job: object = {}) {
  const fields = [
    { name: 'batch', type: 'string' },
    { name: 'line', type: 'integer' },
  ];
  const input =
    feed === 'pushed' ? { http: {} } : { files: { directory: { claimName: 'drop', path: 'in' }, settle: '100ms' } };
  return [
    // By its key, each batch has records in every partition, and so is whole only while all of them flow.
    resource('IngestSource', feed, { ...input, format: { type: 'delimited' }, fields, key: 'line' }),
    resource('StreamJob', feed, { source: feed, table: 'batches', ...job }),
  ];
}

export const BATCHES_TABLE = resource('ServingTable', 'batches', {
  key: ['batch'],
  measures: [{ name: 'records', function: 'count' }],
  storage: { shards: 2 },
});

export class Load {
  readonly #namespace: Namespace;
  readonly #feeds: readonly Feed[];

  constructor(namespace: Namespace, feeds: readonly Feed[]) {
    this.#namespace = namespace;
    this.#feeds = feeds;
  }

  /** It does not depend on kubectl once it runs, so the API server may go away. */
  async start(perSecond: number): Promise<void> {
    await this.setRate(perSecond);
    const words = [await this.#namespace.token('ingest'), await this.#namespace.token('read')];
    const folder = this.#feeds.includes('dropped') ? ['/claim/in'] : [];
    const detached =
      'echo \'{"completions":[]}\' >/tmp/seen.json; node --input-type=module --eval "$0" -- "$@" >/tmp/load.log 2>&1 &';
    await this.#namespace.exec(['sh', '-c', detached, SCRIPT, ...words, ...folder]);
    await this.flows();
  }

  async setRate(perSecond: number, isOver = false): Promise<void> {
    const replace = 'echo "$0" >/tmp/new-orders && mv /tmp/new-orders /tmp/orders.json';
    await this.#namespace.exec(['sh', '-c', replace, JSON.stringify({ perSecond, isOver })]);
  }

  async seen() {
    return JSON.parse(await this.#namespace.exec(['cat', '/tmp/seen.json']));
  }

  /** Waits until a batch of each feed that was sent from now on has been counted whole. */
  async flows(feeds = this.#feeds): Promise<void> {
    const since = Date.now();
    const flowing = async () => {
      const { completions } = await this.seen();
      return feeds.filter((feed) => completions.some(([of, sentAt]) => of === feed && sentAt >= since));
    };
    await vi.waitFor(async () => expect(await flowing()).toEqual(feeds), PATIENTLY);
  }

  /** Does the work, waits for results to flow, and gives the longest time in which no batch became whole, in seconds. */
  async pauseDuring(work: () => Promise<unknown>): Promise<number> {
    const since = Date.now();
    await work();
    await this.flows();
    const { completions, violations } = await this.seen();
    expect(violations).toEqual([]);
    const pauses = this.#feeds.flatMap((feed) => {
      const times = [since, ...completions.filter(([of, , at]) => of === feed && at > since).map(([, , at]) => at)];
      return times.slice(1).map((at, index) => at - times[index]);
    });
    return Math.max(...pauses) / 1000;
  }

  /** Ends the load, and checks that all that was taken is counted once. Returns what was done. */
  async endsExact(): Promise<string> {
    await this.setRate(0);
    const { reads } = await this.seen();
    const isSettled = async () => {
      const seen = await this.seen();
      return seen.violations.length > 0 || (seen.reads > reads + 2 && seen.open === 0);
    };
    await expect.poll(isSettled, PATIENTLY).toBe(true);
    await this.setRate(0, true);
    const seen = await this.seen();
    expect(seen.violations).toEqual([]);
    return `${seen.records} records, ${seen.reads} reads, ${seen.failedReads} failed reads, ${seen.refusals} refused requests`;
  }
}
