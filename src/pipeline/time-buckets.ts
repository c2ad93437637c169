/**
 * How time is cut into buckets, in JavaScript for queries and in SQL for both layers. The two must agree.
 *
 * Without a zone, buckets are counted from 1970. In a zone, one of whole days runs from local midnight to local midnight,
 * however long that is. A shorter one is counted from the start of its day, and ends with the day at the latest. So a
 * bucket always lies within one bucket of any multiple of its interval.
 */
import { literal } from './sql/quote.ts';

export const DAY_MILLIS = 86_400_000;
const SECOND = 1_000_000;
const DAY = DAY_MILLIS * 1000;

/** Times are in microseconds. */
export interface Buckets {
  startOf(time: number): number;
  endOf(time: number): number;
  /** The start of the window of `millis`, a multiple of the interval, whose last bucket holds the time. */
  windowStart(time: number, millis: number): number;
}

export function floorTo(time: number, width: number): number {
  return time - (((time % width) + width) % width);
}

/** Whether buckets of this width can follow the days of a zone. */
export function fitsDays(millis: number): boolean {
  return millis % DAY_MILLIS === 0 || DAY_MILLIS % millis === 0;
}

/** A zone's days, numbered from 1970-01-01. */
class Calendar {
  private readonly format: Intl.DateTimeFormat;
  private readonly starts = new Map<number, number>();

  constructor(timeZone: string) {
    this.format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  }

  /** As in ICU, a time that occurs twice is the later, and one that is skipped has the offset from before. */
  instantOf(wall: number): number {
    const after = this.offsetAt(wall + DAY);
    return this.offsetAt(wall - after) === after ? wall - after : wall - this.offsetAt(wall - DAY);
  }

  /** Midnight may occur twice, and the second before it may be skipped. One of the two always tells. */
  startOf(day: number): number {
    let start = this.starts.get(day);
    if (start === undefined) {
      start = Math.min(this.instantOf(day * DAY), this.instantOf(day * DAY - SECOND) + SECOND);
      this.starts.set(day, start);
    }
    return start;
  }

  dayOf(time: number): number {
    let day = Math.floor(time / DAY) + 1;
    while (this.startOf(day) > time) day--;
    return day;
  }

  private offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+])(\d+):(\d+)(?::(\d+))?/.exec(this.format.format(time / 1000)) ?? [];
    return (sign === '-' ? -SECOND : SECOND) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }
}

const calendars = new Map<string, Calendar>();

function calendarOf(timeZone: string): Calendar {
  if (!calendars.has(timeZone)) calendars.set(timeZone, new Calendar(timeZone));
  return calendars.get(timeZone)!;
}

/** The time at which the zone's clocks show `wall`. A midnight stands for the start of its day. */
export function instantIn(timeZone: string, wall: number): number {
  const calendar = calendarOf(timeZone);
  return wall % DAY === 0 ? calendar.startOf(wall / DAY) : calendar.instantOf(wall);
}

function wholeDays(days: number, calendar: Calendar): Buckets {
  const first = (time: number): number => floorTo(calendar.dayOf(time), days);
  return {
    startOf: (time) => calendar.startOf(first(time)),
    endOf: (time) => calendar.startOf(first(time) + days),
    windowStart: (time, millis) => calendar.startOf(first(time) + days - millis / DAY_MILLIS),
  };
}

export function bucketsOf(intervalMillis: number, timeZone?: string): Buckets {
  const width = intervalMillis * 1000;
  if (timeZone === undefined) {
    const endOf = (time: number): number => floorTo(time, width) + width;
    return { startOf: (time) => floorTo(time, width), endOf, windowStart: (time, span) => endOf(time) - span * 1000 };
  }
  const calendar = calendarOf(timeZone);
  if (width % DAY === 0) return wholeDays(width / DAY, calendar);
  const startOf = (time: number): number => time - ((time - calendar.startOf(calendar.dayOf(time))) % width);
  const endOf = (time: number): number => Math.min(startOf(time) + width, calendar.startOf(calendar.dayOf(time) + 1));
  return {
    startOf,
    endOf,
    windowStart(time, millis) {
      const exact = endOf(time) - millis * 1000;
      return startOf(exact) === exact ? exact : Math.min(endOf(exact), startOf(time));
    },
  };
}

function floorSql(value: string, width: number): string {
  return `(${value} - (${value} % ${width} + ${width}) % ${width})`;
}

/** As a subquery of `__second`, it is worked out once for each distinct second. ICU is slow. */
function daysStartSql(days: number, timeZone: string): string {
  const zone = literal(timeZone);
  const instantOf = (wall: string): string => `epoch_us(timezone(${zone}, make_timestamp(${wall})))`;
  const startOf = (day: string): string =>
    `least(${instantOf(`${day} * ${DAY}`)}, ${instantOf(`${day} * ${DAY} - ${SECOND}`)} + ${SECOND})`;
  return `(select ${startOf(floorSql('__day', days))} from (
    select __date - (${startOf('__date')} > __second)::bigint as __day from (
      select timezone(${zone}, make_timestamptz(__second))::date - date '1970-01-01' as __date)))`;
}

/** Adds the column `bucket` to a query's rows. `time` is SQL for a time in microseconds. */
export function withBucketSql(rows: string, time: string, intervalMillis: number, timeZone?: string): string {
  const width = intervalMillis * 1000;
  if (timeZone === undefined) return `select *, ${floorSql(time, width)} as bucket from (${rows})`;
  const isDays = width % DAY === 0;
  return `select *, ${isDays ? '__first' : `${time} - (${time} - __first) % ${width}`} as bucket from (
    select *, ${daysStartSql(isDays ? width / DAY : 1, timeZone)} as __first from (
      select *, ${floorSql(time, SECOND)} as __second from (${rows})))`;
}
