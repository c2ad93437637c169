/**
 * Cron schedules as Kubernetes reads them. Cron libraries differ on steps, on Sunday as 7, on a schedule that restricts
 * both kinds of day, and on the hour that winter time repeats. So each field is spelled out as a list of numbers, and a
 * schedule is due at every real minute whose local time matches.
 */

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
    throw new RangeError(`"${term}" is not a valid ${name}: give a number or a range from ${first} to ${last}.`);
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

const MINUTE = 60_000;

/** Gives 0 for a minute that is due, and otherwise a number of minutes that can be skipped. `schedule` is normalized. */
function waitFinder(schedule: string, timeZone: string): (millis: number) => number {
  const [minutes, hours, days, months, weekdays] = schedule
    .split(' ')
    .map((field) => (field === '*' ? undefined : field.split(',').map(Number)));
  const parts = { month: 'numeric', day: 'numeric', hour: 'numeric', minute: 'numeric', weekday: 'short' } as const;
  const format = new Intl.DateTimeFormat('en-US', { ...parts, timeZone, hourCycle: 'h23' });
  const allows = (values: number[] | undefined, value: unknown): boolean => values?.includes(Number(value)) ?? true;
  return (millis) => {
    const local = Object.fromEntries(format.formatToParts(millis).map(({ type, value }) => [type, value]));
    const onDays = [allows(days, local.day), allows(weekdays, FIELDS[4]!.words!.indexOf(local.weekday!.toLowerCase()))];
    const isDay = days && weekdays ? onDays.includes(true) : !onDays.includes(false);
    if (!isDay || !allows(months, local.month) || !allows(hours, local.hour)) return 60 - Number(local.minute);
    return allows(minutes, local.minute) ? 0 : 1;
  };
}

export function isDueAt(schedule: string, timeZone: string, time: Date): boolean {
  return waitFinder(schedule, timeZone)(time.getTime()) === 0;
}

export function nextRun(schedule: string, timeZone: string, now = Date.now()): Date {
  const waitAt = waitFinder(schedule, timeZone);
  let time = (Math.floor(now / MINUTE) + 1) * MINUTE;
  for (let wait = waitAt(time); wait > 0; wait = waitAt(time)) time += wait * MINUTE;
  return new Date(time);
}
