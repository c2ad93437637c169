/**
 * How far event time has come in a partition, in microseconds. It depends on the partition's entries alone, and never
 * falls. A wrong date must not move it, since every row behind it would then be late:
 *
 * - It never passes the time at which the entry arrived.
 * - It follows records only as far as three of five in a row have come.
 * - When the partition falls idle it takes in the rest, but for those that leap more than a day ahead, and those that
 *   three later records have left over an hour ahead.
 */
import type { Tick } from '../tick.ts';

const RECENT = 5;
const WITNESSES = 3;
const HOUR = 3_600_000_000;
const LONGEST_LEAP = 24 * HOUR;
/** A row that is dated further after its arrival would wait for too long. */
export const FURTHEST_AHEAD = 24 * HOUR;

/** JSON has no infinity, so null stands for a time that has yet to start. */
export type SavedClock = [time: number | null, latest: number | null, furthest: number | null, ...recent: number[]];

export class Clock {
  time: number;
  /** The latest time that is believed once the partition is idle. */
  private latest: number;
  /** The most that `latest` has been. The end of the input lets rows pass up to it. */
  private furthest: number;
  private readonly recent: number[];

  constructor([time, latest, furthest, ...recent]: SavedClock = [null, null, null]) {
    this.time = time ?? -Infinity;
    this.latest = latest ?? -Infinity;
    this.furthest = furthest ?? -Infinity;
    this.recent = recent;
  }

  save(): SavedClock {
    const finite = (time: number): number | null => (time === -Infinity ? null : time);
    return [finite(this.time), finite(this.latest), finite(this.furthest), ...this.recent];
  }

  observe(eventTime: number, arrival: number): void {
    if (eventTime > arrival + FURTHEST_AHEAD) return;
    const { recent } = this;
    const time = Math.min(eventTime, arrival);
    if (recent.push(time) > RECENT) recent.shift();
    for (const candidate of recent) {
      if (candidate <= this.time) continue;
      let witnesses = 0;
      for (const other of recent) if (other >= candidate) witnesses++;
      if (witnesses >= WITNESSES) this.time = candidate;
    }
    if (this.time > this.latest) this.latest = this.time;
    if (time > this.latest && (time - this.latest <= LONGEST_LEAP || arrival - time <= HOUR)) this.latest = time;
    if (this.latest > this.furthest) this.furthest = this.latest;
    if (time >= this.latest - HOUR) return;
    const witnessed = Math.max(...recent.slice(-WITNESSES));
    if (witnessed < this.latest - HOUR) this.latest = Math.max(this.time, witnessed);
  }

  tick({ time, idle = 0, release }: Tick, arrival: number): void {
    if (time !== undefined) return this.observe(time, arrival);
    if (idle === 0 && !release) return;
    if (release) this.latest = Math.max(this.latest, this.furthest);
    for (const recent of this.recent.slice(release ? 0 : -WITNESSES).sort((a, b) => a - b)) {
      const isBelieved = release || this.latest === -Infinity || recent - this.latest <= LONGEST_LEAP;
      if (isBelieved && recent > this.latest) this.latest = recent;
    }
    this.time = this.latest = Math.max(this.latest, Math.min(arrival, this.latest + idle * 1000));
  }
}
