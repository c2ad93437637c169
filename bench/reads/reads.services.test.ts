import { expect, test } from 'vitest';
import { settingsOf } from '../benchmark.ts';
import { benchmarkReads, reportReads } from './reads.ts';

test('the benchmark of reads runs at a small size, and its answers equal the generators', async () => {
  const settings = settingsOf({
    kafka: process.env.HEADRACE_TEST_KAFKA,
    cassandra: process.env.HEADRACE_TEST_CASSANDRA,
  });
  const signal = new AbortController().signal;
  const result = await benchmarkReads({
    settings,
    records: 4000,
    rate: 500,
    watchers: 20,
    tell: () => undefined,
    signal,
  });
  expect(result.watching.map(({ clients }) => clients)).toEqual([0, 1, 20]);
  expect(reportReads(result)).not.toContain('NaN');
});
