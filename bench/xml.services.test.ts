import { expect, test } from 'vitest';
import { settingsOf } from './benchmark.ts';
import { reportXml } from './xml-report.ts';
import { benchmarkXml } from './xml.ts';

test('a little XML of each kind reaches Kafka with the right values', async ({ signal }) => {
  const settings = settingsOf({
    kafka: process.env.HEADRACE_TEST_KAFKA!,
    cassandra: process.env.HEADRACE_TEST_CASSANDRA!,
  });
  const runs = await benchmarkXml({ settings, records: 1000, tell: () => undefined, signal });
  expect(Object.fromEntries(runs.map(({ format, records }) => [format, records]))).toEqual({
    pmXml: 1000,
    cmXml: 3700,
  });
  expect(reportXml(runs)).toContain('The log had every record');
});
