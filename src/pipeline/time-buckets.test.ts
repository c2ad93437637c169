import { expect, onTestFinished, test } from 'vitest';
import { Sandbox } from './sql/sandbox.ts';
import { bucketsOf, withBucketSql } from './time-buckets.ts';

const HOUR = 3_600_000;
const micros = (text: string) => Date.parse(text) * 1000;

/** A zone, a time, and the start and the end of its day, from the zone's published rules. */
const DAYS = [
  ['Europe/Copenhagen', '2026-03-29T12:00Z', '2026-03-28T23:00Z', '2026-03-29T22:00Z'],
  ['Europe/Copenhagen', '2026-10-25T22:30Z', '2026-10-24T22:00Z', '2026-10-25T23:00Z'],
  ['Asia/Kathmandu', '2026-01-01T18:15Z', '2026-01-01T18:15Z', '2026-01-02T18:15Z'],
  // Midnight is skipped; the hour before it is repeated; it is repeated; the hour before it is skipped.
  ['America/Sao_Paulo', '2018-11-04T03:00Z', '2018-11-04T03:00Z', '2018-11-05T02:00Z'],
  ['America/Sao_Paulo', '2019-02-17T02:30Z', '2019-02-16T02:00Z', '2019-02-17T03:00Z'],
  ['America/Havana', '2023-11-05T04:30Z', '2023-11-05T04:00Z', '2023-11-06T05:00Z'],
  ['America/Nuuk', '2024-03-31T01:10Z', '2024-03-31T01:00Z', '2024-04-01T01:00Z'],
  // A whole day is skipped; clocks go back across midnight; they move by half an hour.
  ['Pacific/Apia', '2011-12-30T10:00Z', '2011-12-30T10:00Z', '2011-12-31T10:00Z'],
  ['America/St_Johns', '2010-11-07T02:30:30Z', '2010-11-06T02:30Z', '2010-11-07T03:30Z'],
  ['Australia/Lord_Howe', '2023-10-01T00:00Z', '2023-09-30T13:30Z', '2023-10-01T13:00Z'],
  ['America/New_York', '1969-12-31T12:00Z', '1969-12-31T05:00Z', '1970-01-01T05:00Z'],
];

test.each(DAYS)('days follow %s around %s, in SQL too, and shorter buckets nest', async (zone, time, start, end) => {
  const days = bucketsOf(24 * HOUR, zone);
  expect([days.startOf(micros(time)), days.endOf(micros(time))]).toEqual([micros(start), micros(end)]);

  const sandbox = await Sandbox.open();
  onTestFinished(() => sandbox.close());
  const times = `select ${micros(start)} + range * 300000000 + tiny as t from range(-600, 600), (values (0), (-1)) v(tiny)`;
  for (const hours of [1, 6, 24, 72]) {
    const [buckets, longer] = [bucketsOf(hours * HOUR, zone), bucketsOf(144 * HOUR, zone)];
    const rows = await sandbox.rows(`select t, bucket from (${withBucketSql(times, 't', hours * HOUR, zone)})`);
    const wrong = rows
      .map((row) => row.map(Number))
      .filter(
        ([at, bucket]) =>
          bucket !== buckets.startOf(at) ||
          !(bucket <= at && at < buckets.endOf(at)) ||
          longer.startOf(bucket) !== longer.startOf(at),
      );
    expect([rows.length, wrong]).toEqual([2400, []]);
  }
});
