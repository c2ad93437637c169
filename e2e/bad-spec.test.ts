import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import {
  callsSource,
  csvOf,
  expectedUsage,
  generateCalls,
  readUsage,
  usageJob,
  usagePipeline,
  usageTable,
} from './pipelines.ts';

const namespace = useNamespace();
const before = generateCalls(1, 500);
const during = generateCalls(2, 500);
const corrected = [...before, ...during].map((call) => ({ ...call, duration: Math.abs(call.duration) }));
const badJob = usageJob({ steps: [{ sql: 'select calller, started, duration as seconds from input' }] });

test('bad SQL stalls the job in the words of headrace validate', async () => {
  await namespace.apply(...usagePipeline());
  await namespace.ready();
  await namespace.send('calls', csvOf(before));

  await namespace.apply(badJob);
  const { type, message } = await namespace.reaches('streamjob/usage', 'InvalidSpec');
  expect(type).toBe('Stalled');
  expect(message).toMatch(/^StreamJob usage: spec\.steps\[0\]\.sql: .*"calller".*Did you mean "caller"\?$/);
  const yaml = [callsSource(), badJob, usageTable()].map((resource) => stringify(resource)).join('---\n');
  const validate = namespace.exec(['sh', '-c', 'cat >usage.yaml && headrace validate usage.yaml'], yaml);
  await expect(validate).rejects.toThrow(message);
});

test('the last good version is restored and scaled, and keeps counting', async () => {
  await namespace.kubectl([
    'delete',
    'deployments,configmaps',
    '--selector=headrace.dev/role=stream',
    '--cascade=foreground',
  ]);
  await namespace.kubectl(['scale', 'streamjob/usage', '--replicas=2']);
  await expect
    .poll(async () => (await namespace.get('streamjob/usage')).status, EVENTUALLY)
    .toMatchObject({ readyReplicas: 2, lastGood: { generation: 1 } });
  await namespace.send('calls', csvOf(during));
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage([...before, ...during]));
  await namespace.reaches('streamjob/usage', 'InvalidSpec');
});

test('corrected SQL makes it Ready with the same pods', async () => {
  const pods = () => namespace.names('pods', '--selector=headrace.dev/role=stream');
  const former = await pods();
  const steps = [{ sql: 'select caller, started, abs(duration) as seconds from input' }];
  await namespace.apply(usageJob({ steps, replicas: 2 }));
  await namespace.ready();
  expect(await pods()).toEqual(former);
});

test('a table without a BatchView is rebuilt with the new SQL, from Kafka when there is no archive', async () => {
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(corrected));
  const [job] = (await namespace.get('jobs')).items;
  expect(job.metadata.ownerReferences).toMatchObject([{ kind: 'ServingTable', name: 'usage' }]);
  expect((await namespace.reaches('ingestsource/calls', 'Running')).message).toContain('only what Kafka still holds');
});

test('a new key for a table that has rows is refused, and the table still answers', async () => {
  await namespace.apply(usageTable({ key: ['caller', 'seconds'], measures: [{ name: 'calls', function: 'count' }] }));
  expect((await namespace.reaches('servingtable/usage', 'ChangeRefused')).message).toContain('cannot change');
  expect(await readUsage(namespace)).toEqual(expectedUsage(corrected));
  await namespace.apply(usageTable());
  await namespace.ready();
});

test.each([
  ['a request above its limit', { resources: { requests: { cpu: 2 }, limits: { cpu: 1 } } }, 'limit'],
  ['a quantity that is none', { resources: { requests: { memory: 'lots' } } }, 'quantities'],
  ['a misspelt affinity', { affinity: { nodeAfinity: {} } }, 'nodeAfinity'],
])('%s stalls the resource in the words of Kubernetes', async (_, podTemplate, words) => {
  await namespace.apply(usageTable({ podTemplate }));
  expect((await namespace.reaches('servingtable/usage', 'InvalidSpec')).message).toContain(words);
  expect(await namespace.pods('serve', 'usage')).toHaveLength(1);
});

test('suspend works on a stalled resource', async () => {
  await namespace.apply({ ...badJob, spec: { ...badJob.spec, suspend: true } });
  await expect.poll(() => namespace.pods('stream', 'usage'), EVENTUALLY).toEqual([]);
  await namespace.reaches('streamjob/usage', 'InvalidSpec');
});
