import { afterAll, describe, expect, inject, test } from 'vitest';
import { CHART, installChart, uninstallChart } from './cluster/chart.ts';
import { runTool } from './cluster/cluster.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, expectedUsage, generateCalls, readUsage, usagePipeline } from './pipelines.ts';

const cluster = inject('cluster');

describe('values', () => {
  const addresses = { kafka: { brokers: 'a:1' }, cassandra: { contactPoints: 'c' } };
  const render = (values: object) =>
    runTool(cluster, 'helm', ['template', CHART, '--values=-'], JSON.stringify({ ...addresses, ...values }));

  test.each([[['a:1', 'b:2']], ['a:1, b:2']])('take addresses as %j', async (brokers) => {
    expect(await render({ kafka: { brokers } })).toContain('"--kafka=a:1,b:2"');
  });

  test('reach the operator', async () => {
    const manifest = await render({
      image: { repository: 'r', tag: 20260105, pullSecrets: ['s'] },
      cassandra: { contactPoints: 'c', localDataCenter: 'east' },
      replicationFactor: 3,
      archive: { s3: { bucket: 'b', prefix: 'a: b', endpoint: 'http://s3', region: 'r', secretName: 'k' } },
    });
    for (const flag of ['bucket=b', 'prefix=a: b', 'endpoint=http://s3', 'region=r', 'secret=k']) {
      expect(manifest).toContain(`- "--s3-${flag}"`);
    }
    for (const flag of ['image=r:20260105', 'image-pull-secret=s', 'data-center=east', 'replication-factor=3']) {
      expect(manifest).toContain(`--${flag}`);
    }
  });

  test.each([
    ['kafka.brokers is required', { kafka: {} }],
    ['cassandra.contactPoints is required', { cassandra: { contactPoints: '' } }],
    ['"kafka" is not an address', { kafka: { brokers: 'kafka' } }],
    ['not both', { archive: { claimName: 'a', s3: { bucket: 'b' } } }],
    ['archive.s3 needs a bucket', { archive: { s3: { secretName: 'keys' } } }],
    ['endpoint', { archive: { s3: { bucket: 'b', endpoint: 'minio:9000' } } }],
  ])('are refused with: %s', async (words, values) => {
    await expect(render(values)).rejects.toThrow(words);
  });
});

describe('a release', () => {
  const namespace = useNamespace();
  const calls = generateCalls(1, 500);
  afterAll(() => installChart(cluster));

  test('shows an unreachable backend on the resource, until an upgrade corrects the address', async () => {
    // Nothing listens there in the operator's pod.
    await installChart(cluster, { cassandra: { contactPoints: '127.0.0.1:9' } });
    await namespace.apply(...usagePipeline());
    const { type, message } = await namespace.reaches('servingtable/usage', 'BackendUnavailable');
    expect([type, message]).toEqual(['Reconciling', expect.stringContaining('Cassandra')]);
    await installChart(cluster);
    await namespace.ready();
  });

  test('names the Secret that an S3 archive lacks, and then the key', async () => {
    // No pod gets both keys, so none starts.
    const s3 = { bucket: 'history', endpoint: 'http://127.0.0.1:9', region: 'test', secretName: 'keys' };
    await installChart(cluster, { archive: { s3 } });
    const message = async () => (await namespace.reaches('ingestsource/calls', 'SecretMissing')).message;
    expect(await message()).toContain('no Secret keys');
    await namespace.kubectl(['create', 'secret', 'generic', 'keys', '--from-literal=AWS_ACCESS_KEY_ID=a']);
    await expect.poll(message, EVENTUALLY).toContain('no key AWS_SECRET_ACCESS_KEY');
    await installChart(cluster);
    await namespace.ready();
    await expect.poll(() => namespace.names('deployments'), EVENTUALLY).not.toContain('deployment.apps/calls-archive');
  });

  test('can be uninstalled while the pipeline keeps counting', async () => {
    await uninstallChart(cluster);
    expect(await namespace.names('headrace')).toHaveLength(3);
    await namespace.send('calls', csvOf(calls));
    await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
  });

  test('can be installed again, and then changes nothing that is in order', async () => {
    const versions = () =>
      namespace.kubectl([
        'get',
        'headrace,deployments,services,configmaps',
        '--selector=headrace.dev/name!=marker,marker!=yes',
        '--output=custom-columns=NAME:.metadata.name,VERSION:.metadata.resourceVersion',
      ]);
    const before = await versions();
    await installChart(cluster);
    // The queue is first in, first out, so once a later resource is Ready the others have had their turn.
    await namespace.apply({ ...callsSource(), metadata: { name: 'marker', labels: { marker: 'yes' } } });
    await namespace.ready();
    expect(await versions()).toBe(before);
  });
});
