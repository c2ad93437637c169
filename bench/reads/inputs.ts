/** The messages that are looked up and the posts that arrive meanwhile, each with a tally to check answers by. */
import { setTimeout as delay } from 'node:timers/promises';
import { generateMessages } from '../../examples/smsc/generate.js';
import { generatePosts } from '../../examples/tweets/generate.js';
import { WORKS } from '../works.ts';
import type { Plans, Pod, Rig } from './rig.ts';

const LINES_AT_ONCE = 10_000;
const POST_EVERY_MILLIS = 20;
const BUCKET_MILLIS = 10_000;

export const MESSAGES_START = Date.UTC(2026, 2, 1, 12);

/** A message is a record for each of its parties. Returns how many each number has. */
export async function fillMessages(
  rig: Rig,
  plans: Plans,
  records: number,
  signal: AbortSignal,
): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  const lines: string[] = [];
  const schedule = { seed: 1, start: MESSAGES_START, count: Math.ceil(records / 2), rate: 1000, faults: false };
  for (const { line, message } of generateMessages(schedule)) {
    for (const number of [message!.sender, message!.recipient]) counts.set(number, (counts.get(number) ?? 0) + 1);
    if (lines.push(line) < LINES_AT_ONCE) continue;
    signal.throwIfAborted();
    await rig.append(plans, WORKS.smsc.layout, lines.splice(0));
  }
  if (lines.length > 0) await rig.append(plans, WORKS.smsc.layout, lines);
  return counts;
}

export class Posts {
  sent = 0;
  readonly #rate: number;
  readonly #start: number;
  readonly #posts: ReturnType<typeof generatePosts>;
  readonly #tallies = new Map<number, Map<string, number>>();

  constructor(rate: number, historyMillis: number) {
    this.#rate = rate;
    this.#start = Date.now() - historyMillis;
    this.#posts = generatePosts({ seed: 1, count: Infinity, start: this.#start, rate });
  }

  /** Writes the past straight into the log, until it has reached the present. */
  async backfill(rig: Rig, plans: Plans, signal: AbortSignal): Promise<void> {
    for (let lines = this.#due(); lines.length > 0; lines = lines.length < LINES_AT_ONCE ? [] : this.#due()) {
      signal.throwIfAborted();
      await rig.append(plans, WORKS.posts.layout, lines);
    }
  }

  /** Sends them by HTTP as their times come. */
  async feed(rig: Rig, ingest: Pod, { source }: Plans, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const [lines, rested] = [this.#due(), delay(POST_EVERY_MILLIS)];
      if (lines.length > 0) await rig.call(ingest, `/v1/sources/${source.name}/records`, lines.join('\n'));
      await rested;
    }
  }

  /** The leaders of the buckets that start from `from` up to `to`. */
  top(count: number, from: number, to: number): { hashtag: string; mentions: number }[] {
    const totals = new Map<string, number>();
    for (const [time, tally] of this.#tallies) {
      if (time < from || time >= to) continue;
      for (const [tag, mentions] of tally) totals.set(tag, (totals.get(tag) ?? 0) + mentions);
    }
    const ranked = [...totals].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
    return ranked.slice(0, count).map(([hashtag, mentions]) => ({ hashtag, mentions }));
  }

  #due(): string[] {
    const due = Math.min(LINES_AT_ONCE, Math.floor(((Date.now() - this.#start) * this.#rate) / 1000) - this.sent);
    this.sent += due;
    return Array.from({ length: due }, () => {
      const { line, time, hashtags } = this.#posts.next().value!;
      const bucket = time - (time % BUCKET_MILLIS);
      if (!this.#tallies.has(bucket)) this.#tallies.set(bucket, new Map());
      const tally = this.#tallies.get(bucket)!;
      for (const tag of hashtags) tally.set(tag, (tally.get(tag) ?? 0) + 1);
      return line;
    });
  }
}
