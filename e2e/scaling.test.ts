import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import {
  callsSource,
  csvOf,
  expectedUsage,
  generateCalls,
  readUsage,
  usageJob,
  usageTable,
  type Call,
} from './pipelines.ts';

const namespace = useNamespace();
const sent: Call[] = [];

async function sendMore(): Promise<void> {
  const calls = generateCalls(sent.length + 1, 1000);
  await namespace.send('calls', csvOf(calls));
  sent.push(...calls);
}

const allIsCounted = () => expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(sent));

test('replicas beyond the partitions are capped, with a message', async () => {
  await namespace.apply(callsSource({ partitions: 1 }), usageJob({ replicas: 5 }), usageTable());
  await namespace.ready();
  const { message } = await namespace.reaches('streamjob/usage', 'Running');
  expect(message).toContain('The 5 replicas are capped at 1, since IngestSource calls has 1 partition.');
  expect(await namespace.pods('stream', 'usage')).toHaveLength(1);
});

test('an HPA scales each kind, and finds its pods', async () => {
  await sendMore();
  await namespace.apply(callsSource({ partitions: 2 }), usageJob({ replicas: 1 }));
  const objects = ['ingestsource/calls', 'streamjob/usage', 'servingtable/usage'];
  for (const object of objects) {
    await namespace.kubectl(['autoscale', object, '--min=2', '--max=2', `--name=${object.replace('/', '-')}`]);
  }
  for (const object of objects) {
    const scale = () => namespace.get(object, '--subresource=scale');
    await expect.poll(scale, EVENTUALLY).toMatchObject({ spec: { replicas: 2 }, status: { replicas: 2 } });
    await namespace.ready(object);
    const pods = async () => namespace.names('pods', `--selector=${(await scale()).status.selector}`);
    await expect.poll(pods, EVENTUALLY).toHaveLength(2);
  }
  await namespace.kubectl(['delete', 'hpa', '--all']);
  await sendMore();
  await allIsCounted();
});

test('suspend stops the pods, and kubectl get shows what waits', async () => {
  await namespace.send('calls', 'timestamp,caller,callee,duration\n1,a,b,long\n');
  await namespace.kubectl(['wait', '--for=jsonpath={.status.deadLetters}=1', 'streamjob/usage', '--timeout=3m']);
  await namespace.patch('streamjob/usage', { spec: { suspend: true } });
  expect(await namespace.reaches('streamjob/usage', 'Suspended')).toMatchObject({ type: 'Ready', status: 'False' });
  expect(await namespace.pods('stream', 'usage')).toEqual([]);
  await sendMore();
  await expect
    .poll(() => namespace.kubectl(['get', 'streamjob/usage', '--output=wide']), EVENTUALLY)
    .toMatch(/LAG +RATE +DEAD-LETTERS .*\nusage +False +Suspended +0 +0 +[\d.m]+s +\d+ +1 +calls +usage +1000 /);
});

test('an autoscaled job goes to no pod when its source is quiet, and comes back for new records', async () => {
  const autoscaling = { minReplicas: 0, maxReplicas: 2, scaleDownAfter: '5s' };
  await namespace.patch('streamjob/usage', { spec: { suspend: false, replicas: 1, autoscaling } });
  await allIsCounted();
  await expect.poll(() => namespace.pods('stream', 'usage'), EVENTUALLY).toEqual([]);
  await namespace.ready('streamjob/usage');
  await sendMore();
  await allIsCounted();
  expect(await namespace.events('usage', 'ScaledUp', 'ScaledDown')).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^ScaledDown: From \d to 0 pods: no record has arrived for 5s\.$/),
      expect.stringMatching(/^ScaledUp: From 0 to 1 pod: [\d,]+ records arrived\.$/),
    ]),
  );
});
