import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { EVENTUALLY, useNamespace, type Namespace } from './namespace.ts';
import { csvOf, expectedUsage, generateCalls, readUsage, resource, usagePipeline } from './pipelines.ts';

const SAMPLES = new URL('../../shared/samples/cdr-text/', import.meta.url);

const SMS_PIPELINE = [
  resource('IngestSource', 'sms', {
    http: {},
    format: { type: 'delimited' },
    fields: [
      { name: 'sent', from: 'timestamp', type: 'timestamp', format: 'epochSeconds' },
      { name: 'sender', type: 'string' },
      { name: 'recipient', type: 'string' },
    ],
    eventTime: 'sent',
    key: 'sender',
  }),
  resource('StreamJob', 'sms', { source: 'sms', table: 'sms' }),
  resource('ServingTable', 'sms', { key: ['sender'], time: { column: 'sent' }, columns: ['recipient'] }),
];

/** The rows as `headrace query` prints them in a serving pod, having followed every page. */
async function query(namespace: Namespace, table: string, ...flags: string[]) {
  const command = ['headrace', 'query', table, '--url=http://localhost:8080', '-o', 'jsonl', ...flags];
  const lines = (await namespace.kubectl(['exec', `deployment/${table}-serve`, '--', ...command]))
    .split('\n')
    .filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

describe('generated records', () => {
  const namespace = useNamespace();
  const calls = generateCalls(1, 5000);

  test('are summed exactly for each caller', async () => {
    await namespace.apply(...usagePipeline(), ...SMS_PIPELINE);
    await namespace.ready();
    await namespace.send('calls', csvOf(calls));
    await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
  });

  test('are all kept by a record table, repeated lines too', async () => {
    const lines = [...calls, ...calls.slice(0, 20)].map((call) => `${call.timestamp},${call.caller},${call.callee}`);
    await namespace.send('sms', ['timestamp,sender,recipient', ...lines].join('\n'));
    const kept = async (...flags: string[]) =>
      (await query(namespace, 'sms', ...flags)).map(
        (row) => `${Date.parse(row.sent) / 1000},${row.sender},${row.recipient}`,
      );
    await expect.poll(async () => (await kept()).sort(), EVENTUALLY).toEqual(lines.toSorted());
    const fromOne = lines.filter((line) => line.split(',')[1] === '0717');
    expect((await kept('--where=sender=0717')).sort()).toEqual(fromOne.sort());
  });
});

describe.skipIf(!existsSync(SAMPLES))('the Copenhagen records (skipped when ../shared/samples is absent)', () => {
  const namespace = useNamespace();
  const sample = (name: string) => readFileSync(new URL(name, SAMPLES));

  test('give the published figures for calls', async () => {
    await namespace.apply(...usagePipeline(), ...SMS_PIPELINE);
    await namespace.ready();
    await namespace.send('calls', sample('copenhagen_calls.csv'));
    await expect
      .poll(() => namespace.rows('usage', 'interval=all&groupBy=none'), EVENTUALLY)
      .toEqual([{ calls: 3600, seconds: 204_813 }]);
    expect(await query(namespace, 'usage', '--interval=all', '--order-by=-calls', '--limit=3')).toMatchObject([
      { caller: '289', calls: 94 },
      { caller: '21', calls: 68 },
      { caller: '578', calls: 67 },
    ]);
  });

  test('give the published figures for SMS', async () => {
    await namespace.send('sms', sample('copenhagen_sms.csv'));
    await expect.poll(async () => (await query(namespace, 'sms')).length, EVENTUALLY).toBe(24_333);
    expect(await query(namespace, 'sms', '--where=sender=617')).toHaveLength(1585);
  });
});
