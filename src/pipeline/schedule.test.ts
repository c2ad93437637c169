import { expect, test } from 'vitest';
import { isDueAt, nextRun, normalizeSchedule } from './schedule.ts';

test.each([
  ['@hourly', '0 * * * *'],
  ['*/20 9-11 * JAN,mar mon-wed', '0,20,40 9,10,11 * 1,3 1,2,3'],
  ['5/25 0 */10 ? 5-7', '5,30,55 0 1,11,21,31 * 0,5,6'],
])('%s is spelled out as %s', (given, spelled) => expect(normalizeSchedule(given)).toBe(spelled));

test.each([
  ['* * * * * *', 'five fields'],
  ['60 * * * *', '"60" is not a valid minute'],
  ['0 5-2 * * *', '"5-2" is not a'],
  ['*/0 * * * *', 'is not a valid minute'],
  ['0 0 L * *', '"l" is not a valid day of the month'],
  ['0 0 30 2 *', 'never comes'],
])('%s is refused', (given, message) => expect(() => normalizeSchedule(given)).toThrow(message));

// The times are those of cron's own rules, which Kubernetes follows.
test.each([
  ['a day that meets either restriction', '0 0 13 * 5', 'UTC', '2026-04-04T00:00Z', '2026-04-10T00:00Z'],
  ['the other restriction', '0 0 13 * 5', 'UTC', '2026-04-11T00:00Z', '2026-04-13T00:00Z'],
  ['a time zone', '30 2 * * *', 'Asia/Kolkata', '2026-04-04T00:00Z', '2026-04-04T21:00Z'],
  ['a time that summer time skips', '30 2 * * *', 'Europe/Copenhagen', '2026-03-28T12:00Z', '2026-03-30T00:30Z'],
  [
    'the hour that winter time repeats, the first time',
    '0 * * * *',
    'Europe/Copenhagen',
    '2026-10-24T23:30Z',
    '2026-10-25T00:00Z',
  ],
  [
    'the hour that winter time repeats, the second time',
    '0 * * * *',
    'Europe/Copenhagen',
    '2026-10-25T00:30Z',
    '2026-10-25T01:00Z',
  ],
])('the next run follows %s', (_, schedule, timeZone, now, next) => {
  expect(nextRun(normalizeSchedule(schedule), timeZone, Date.parse(now))).toEqual(new Date(next));
  expect([next, now].map((time) => isDueAt(normalizeSchedule(schedule), timeZone, new Date(time)))).toEqual([
    true,
    false,
  ]);
});
