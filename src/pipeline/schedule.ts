/**
 * Cron schedules that mean the same to Kubernetes and to node-cron. The two differ on steps, on Sunday as 7, and on a
 * schedule that restricts both kinds of day, so each field is spelled out as a list of numbers.
 */
import { createTask } from 'node-cron';

interface CronField {
  name: string;
  first: number;
  last: number;
  words?: string[];
}

const FIELDS: CronField[] = [
  { name: 'minute', first: 0, last: 59 },
  { name: 'hour', first: 0, last: 23 },
  { name: 'day of the month', first: 1, last: 31 },
  { name: 'month', first: 1, last: 12, words: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ') },
  { name: 'day of the week', first: 0, last: 6, words: 'sun mon tue wed thu fri sat'.split(' ') },
];
const SUNDAY = 7;

const MACROS: Record<string, string> = {
  '@hourly': '0 * * * *',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@weekly': '0 0 * * 0',
  '@monthly': '0 0 1 * *',
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
};

function valuesOf(term: string, { name, first, last, words }: CronField): number[] {
  const [, star, low = '', high, step] = /^(?:([*?])|(\w+)(?:-(\w+))?)(?:\/([1-9]\d*))?$/.exec(term) ?? [];
  const read = (text: string): number =>
    words?.includes(text) ? words.indexOf(text) + first : /^\d+$/.test(text) ? Number(text) : NaN;
  const from = star ? first : read(low);
  const to = high !== undefined ? read(high) : star || step ? last : from;
  const isWeekday = words?.length === SUNDAY;
  if (!(first <= from && from <= to && to <= (isWeekday ? SUNDAY : last))) {
    throw new RangeError(`"${term}" is not a ${name}, or a range of them, from ${first} to ${last}.`);
  }
  const values = Array.from(
    { length: Math.floor((to - from) / Number(step ?? 1)) + 1 },
    (_, at) => from + at * Number(step ?? 1),
  );
  return isWeekday ? values.map((day) => day % SUNDAY) : values;
}

function canHappen([, , days = '', months = '', weekdays]: string[]): boolean {
  if (days === '*' || months === '*' || weekdays !== '*') return true;
  const leapYear = 2000;
  return months
    .split(',')
    .some((month) => parseInt(days, 10) <= new Date(Date.UTC(leapYear, Number(month), 0)).getUTCDate());
}

/** Throws a RangeError that says what is wrong. */
export function normalizeSchedule(text: string): string {
  const lower = text.trim().toLowerCase();
  const given = (Object.hasOwn(MACROS, lower) ? MACROS[lower]! : lower).split(/\s+/);
  if (given.length !== FIELDS.length) {
    throw new RangeError('a schedule has five fields: minute, hour, day of the month, month and day of the week.');
  }
  const fields = given.map((field, at) => {
    const terms = field.split(',');
    const values = new Set(terms.flatMap((term) => valuesOf(term, FIELDS[at]!)));
    return terms.some((term) => /^[*?](\/1)?$/.test(term)) ? '*' : [...values].sort((a, b) => a - b).join(',');
  });
  if (!canHappen(fields)) throw new RangeError('that day never comes in those months.');
  return fields.join(' ');
}

/** Cron runs on a day that meets either restriction, and node-cron only on one that meets both. */
export function nodeCronPatterns(schedule: string): string[] {
  const fields = schedule.split(' ');
  if (fields[2] === '*' || fields[4] === '*') return [schedule];
  return [fields.with(2, '*'), fields.with(4, '*')].filter(canHappen).map((pattern) => pattern.join(' '));
}

/** `schedule` has been normalized. */
export function nextRun(schedule: string, timeZone: string): Date {
  const times = nodeCronPatterns(schedule).map((pattern) => {
    const task = createTask(pattern, () => undefined, { timezone: timeZone });
    const [next] = task.getNextRuns(1);
    void task.destroy();
    return next!.getTime();
  });
  return new Date(Math.min(...times));
}
