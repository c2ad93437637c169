import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, expectedUsage, generateCalls, readUsage, usagePipeline } from './pipelines.ts';

const namespace = useNamespace();
const calls = generateCalls(1, 500);
const children = () => namespace.names('deployments,services,configmaps', '--selector=headrace.dev/role');

test("an object of someone else's with a child's name is reported and left alone", async () => {
  await namespace.kubectl(['create', 'service', 'clusterip', 'usage-serve', '--tcp=5432']);
  const theirs = await namespace.get('service/usage-serve');
  await namespace.apply(...usagePipeline());
  const { type, message } = await namespace.reaches('servingtable/usage', 'NameConflict');
  expect([type, message]).toEqual(['Stalled', expect.stringContaining('Service usage-serve exists')]);
  expect(await namespace.get('service/usage-serve')).toEqual(theirs);

  await namespace.kubectl(['delete', 'service/usage-serve']);
  await namespace.ready();
  await namespace.send('calls', csvOf(calls));
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
});

test('edited and deleted children are restored', async () => {
  const all = await children();
  const config = all.find((name) => name.startsWith('configmap/usage-serve'))!;
  const { data } = await namespace.get(config);
  await namespace.patch(config, { data: { 'worker.json': '{}' } });
  await namespace.patch('deployment/usage-stream', { spec: { replicas: 0 } });
  await namespace.kubectl(['label', 'service/usage-serve', 'app.kubernetes.io/managed-by-']);
  await namespace.kubectl(['delete', 'service/calls-ingest']);

  await expect.poll(children, EVENTUALLY).toEqual(all);
  await expect.poll(() => namespace.get(config), EVENTUALLY).toMatchObject({ data });
  await expect
    .poll(() => namespace.get('deployment/usage-stream'), EVENTUALLY)
    .toMatchObject({ spec: { replicas: 1 } });
  await expect
    .poll(() => namespace.names('services', '--selector=app.kubernetes.io/managed-by=headrace'), EVENTUALLY)
    .toHaveLength(2);
});

test('a deleted resource leaves the pipeline, and its children go', async () => {
  const listed = async () =>
    (await namespace.request('http://usage-serve/v1/pipeline', await namespace.token('admin'))).body;
  await namespace.apply(callsSource({ replicas: 0 }, 'spare'));
  await expect.poll(listed, EVENTUALLY).toContain('"spare"');
  await namespace.kubectl(['delete', 'ingestsource/spare']);
  await expect.poll(listed, EVENTUALLY).not.toContain('"spare"');

  await namespace.kubectl(['delete', 'headrace', '--all']);
  await expect.poll(children, EVENTUALLY).toEqual([]);
  await expect.poll(() => namespace.names('pods'), EVENTUALLY).toEqual(['pod/client']);
});

test('resources that are made again find their data and their tokens', async () => {
  const token = await namespace.token('read');
  await namespace.apply(...usagePipeline());
  await namespace.ready();
  expect(await readUsage(namespace)).toEqual(expectedUsage(calls));
  await namespace.send('calls', csvOf(calls));
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage([...calls, ...calls]));
  expect(await namespace.token('read')).toBe(token);
});
