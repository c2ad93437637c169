import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { csvOf, expectedUsage, generateCalls, readUsage, usagePipeline, type Call } from './pipelines.ts';

const namespace = useNamespace();
const sent: Call[] = [];

async function sendMore(): Promise<void> {
  const calls = generateCalls(sent.length + 1, 1000);
  await namespace.send('calls', csvOf(calls));
  sent.push(...calls);
}

async function expectNoOvershoot(): Promise<void> {
  const most = new Map(expectedUsage(sent).map(({ caller, calls }) => [caller, Number(calls)]));
  for (const { caller, calls } of await readUsage(namespace)) expect(calls).toBeLessThanOrEqual(most.get(caller) ?? 0);
}

test('a job goes from 1 to 3, 0 and 2 pods while records arrive, and its counts end exact', async () => {
  await namespace.apply(...usagePipeline());
  await namespace.ready();
  for (const replicas of [3, 0, 2]) {
    await sendMore();
    await namespace.kubectl(['scale', 'streamjob/usage', `--replicas=${replicas}`]);
    await sendMore();
    await expectNoOvershoot();
    await namespace.ready('streamjob/usage');
    expect(await namespace.pods('stream', 'usage')).toHaveLength(replicas);
    await sendMore();
    await expectNoOvershoot();
  }
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(sent));
});

test.each(['ingestsource/calls', 'servingtable/usage'])(
  '%s scales, and tells an autoscaler its pods',
  async (object) => {
    await namespace.kubectl(['scale', object, '--replicas=2']);
    await namespace.ready(object);
    const { status } = await namespace.get(object, '--subresource=scale');
    expect(status.replicas).toBe(2);
    expect(await namespace.names('pods', `--selector=${status.selector}`)).toHaveLength(2);
  },
);

test('suspend stops the pods, and what arrives meanwhile is counted afterwards', async () => {
  await namespace.patch('streamjob/usage', { spec: { suspend: true } });
  expect(await namespace.reaches('streamjob/usage', 'Suspended')).toMatchObject({ type: 'Ready', status: 'False' });
  expect(await namespace.pods('stream', 'usage')).toEqual([]);
  await sendMore();
  await namespace.patch('streamjob/usage', { spec: { suspend: false } });
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(sent));
});
