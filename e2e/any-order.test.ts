import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, expectedUsage, generateCalls, readUsage, usageJob, usageTable } from './pipelines.ts';

const namespace = useNamespace();

test('a job waits for its source and its table, and then counts what was sent before', async () => {
  await namespace.apply(usageJob());
  const waiting = await namespace.reaches('streamjob/usage', 'DependencyNotReady');
  expect(waiting).toMatchObject({ type: 'Reconciling', status: 'True' });
  expect(waiting.message).toMatch(/no IngestSource "calls".*\n.*no ServingTable "usage"/);
  expect(await namespace.names('deployments')).toEqual([]);

  const calls = generateCalls(1, 500);
  await namespace.apply(callsSource());
  await namespace.ready('ingestsource/calls');
  await namespace.send('calls', csvOf(calls));
  expect((await namespace.reaches('streamjob/usage', 'DependencyNotReady')).message).not.toContain('IngestSource');

  await namespace.apply(usageTable());
  await namespace.ready();
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
});

test('each turn of events is an Event', async () => {
  const reasons = async () => {
    const { items } = await namespace.get('events', '--field-selector=involvedObject.kind=StreamJob');
    return items.map(({ reason }: { reason: string }) => reason);
  };
  await expect.poll(reasons, EVENTUALLY).toEqual(['DependencyNotReady', 'RollingOut', 'Running']);
});
