/** Lets a trace's records go as their event times come due, at a multiple of their speed. They keep their times. */
import { setTimeout as delay } from 'node:timers/promises';
import { decodeRecords } from '../../../pipeline/decode-records.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';
import type { Batch } from '../formats/reader.ts';
import type { SourceDescription } from './routes.ts';

export interface Pace {
  speed: number;
  /** Told of each long wait, which may be a record's wrong date. */
  onGap?(line: number, millis: number): void;
  clock?: { now(): number; sleep(millis: number): Promise<unknown> };
}

/** What comes due within this time shares a request. */
const SHORTEST_WAIT_MILLIS = 20;
const LONGEST_WAIT_MILLIS = 60_000;
const LONG_GAP_MILLIS = 30_000;
const REAL_CLOCK = { now: () => performance.now(), sleep: (millis: number) => delay(millis) };

/** NaN for a record that will be a dead letter. */
async function eventTimes({ layout, records }: Batch, source: SourceDescription, field: string): Promise<number[]> {
  const raw = records.map(({ bytes }) => bytes);
  return (await decodeRecords(source, layout, raw)).map((decoded, at) =>
    'json' in decoded && records[at]!.fault === undefined
      ? Date.parse((JSON.parse(decoded.json) as Record<string, string>)[field]!)
      : NaN,
  );
}

/** A record that is late or has no time goes with the one before it. One from the future goes with the one after it. */
function* dueTimes(times: number[]): Iterable<number> {
  for (const [at, time] of times.entries()) {
    const [before = NaN, after = NaN] = [times[at - 1], times[at + 1]];
    yield after < time && !(after < before) ? after : time;
  }
}

export async function* paced(
  batches: AsyncIterable<Batch>,
  source: SourceDescription,
  pace: Pace,
): AsyncIterable<Batch> {
  const { speed, clock = REAL_CLOCK } = pace;
  if (source.eventTime === undefined) {
    throw new HeadraceError(
      'bad-option',
      `--speed goes by event time, but the source ${source.name} has no eventTime.`,
    );
  }
  let first: { time: number; sent: number } | undefined;
  for await (const batch of batches) {
    let [from, at] = [0, 0];
    for (const time of dueTimes(await eventTimes(batch, source, source.eventTime))) {
      if (!Number.isNaN(time)) first ??= { time, sent: clock.now() };
      const left = (): number => (first ? first.sent + (time - first.time) / speed - clock.now() : 0);
      if (left() > 0 && at > from) yield { ...batch, records: batch.records.slice(from, (from = at)) };
      if (left() > LONG_GAP_MILLIS) pace.onGap?.(batch.records[at]!.line, left());
      while (left() > 0) await clock.sleep(Math.min(LONGEST_WAIT_MILLIS, Math.max(SHORTEST_WAIT_MILLIS, left())));
      at++;
    }
    yield { ...batch, records: batch.records.slice(from) };
  }
}
