import { afterAll, describe, expect, inject, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { CHART, OPERATOR_NAMESPACE } from './cluster/chart.ts';
import { runTool } from './cluster/cluster.ts';
import { EVENTUALLY, Namespace, useNamespace } from './namespace.ts';
import { callsSource, csvOf, expectedUsage, generateCalls, readUsage, usagePipeline, usageTable } from './pipelines.ts';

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
      watchNamespaces: ['x', 'y'],
      alerts: { allowedWebhooks: ['http://h/a'] },
      allow: { serviceAccounts: ['cloud'], hostPath: true },
      archive: { s3: { bucket: 'b', prefix: 'a: b', endpoint: 'http://s3', region: 'r', secretName: 'k' } },
    });
    for (const flag of ['bucket=b', 'prefix=a: b', 'endpoint=http://s3', 'region=r', 'secret=k']) {
      expect(manifest).toContain(`- "--s3-${flag}"`);
    }
    expect(manifest).toContain('- "--namespace=x"\n            - "--namespace=y"');
    expect(manifest).toContain('- "--allow-host-path"\n            - "--allow-service-account=cloud"');
    expect(manifest).not.toMatch(/kind: ClusterRole|allow-privileged/);
    for (const flag of [
      'allow-webhook=http://h/a',
      'image=r:20260105',
      'image-pull-secret=s',
      'data-center=east',
      'replication-factor=3',
    ]) {
      expect(manifest).toContain(`--${flag}`);
    }
  });

  test('give optional objects that the API server takes', async () => {
    const manifest = await render({
      ...{ kafka: {}, cassandra: {}, trial: { enabled: true }, crds: { install: false } },
      ingress: {
        hosts: ['table', 'source'].map((kind) => ({
          host: 'a.test',
          namespace: 'default',
          [kind]: 'x',
          tlsSecretName: 's',
        })),
      },
      networkPolicy: { enabled: true, namespaces: ['default'] },
      monitoring: { serviceMonitor: true, prometheusRule: true, grafanaDashboard: true },
    });
    const objects = parseAllDocuments(manifest).flatMap((document) => document.toJS() ?? []);
    const [monitors, items] = [true, false].map((is) =>
      objects.filter(({ apiVersion }) => apiVersion.includes('coreos') === is),
    );
    expect(monitors.map(({ kind }) => kind).sort()).toEqual(['PodMonitor', 'PrometheusRule', 'ServiceMonitor']);
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    const taken = await runTool(
      cluster,
      'kubectl',
      ['create', '--dry-run=server', '--filename=-', '--output=name'],
      list,
    );
    for (const kind of ['ingress', 'networkpolicy', 'statefulset', 'poddisruptionbudget'])
      expect(taken).toContain(`${kind}.`);
    expect(taken).not.toContain('customresourcedefinition');
  });

  test.each([
    ['not both', { trial: { enabled: true } }],
    ["needs the pipelines' namespaces", { networkPolicy: { enabled: true } }],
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
  const namespace = useNamespace({ watchesAll: true });
  const { release } = namespace;
  const calls = generateCalls(1, 500);
  const other = new Namespace();
  afterAll(async () => {
    await other.kubectl(['delete', 'namespace', other.name, '--wait=false', '--ignore-not-found']);
  });

  test('shows an unreachable backend on the resource, until an upgrade corrects the address', async () => {
    // Nothing listens there in the operator's pod.
    await release.install({ cassandra: { contactPoints: '127.0.0.1:9' } });
    await namespace.apply(...usagePipeline());
    const { type, message } = await namespace.reaches('servingtable/usage', 'BackendUnavailable');
    expect([type, message]).toEqual(['Reconciling', expect.stringContaining('Cassandra')]);
    await release.install();
    await namespace.ready();
  });

  test('names the Secret that an S3 archive lacks, and then the key', async () => {
    // No pod gets both keys, so none starts.
    const s3 = { bucket: 'history', endpoint: 'http://127.0.0.1:9', region: 'test', secretName: 'keys' };
    await release.install({ archive: { s3 } });
    const message = async () => (await namespace.reaches('ingestsource/calls', 'SecretMissing')).message;
    expect(await message()).toContain('no Secret keys');
    await namespace.kubectl(['create', 'secret', 'generic', 'keys', '--from-literal=AWS_ACCESS_KEY_ID=a']);
    await expect.poll(message, EVENTUALLY).toContain('no key AWS_SECRET_ACCESS_KEY');
    await release.install();
    await namespace.ready();
    await expect.poll(() => namespace.names('deployments'), EVENTUALLY).not.toContain('deployment.apps/calls-archive');
  });

  test('gives each role what it needs, and no more', async () => {
    const operator = `system:serviceaccount:${OPERATOR_NAMESPACE}:headrace-operator`;
    for (const role of ['viewer', 'editor']) {
      await namespace.kubectl(['create', 'rolebinding', role, `--clusterrole=headrace-${role}`, `--user=${role}`]);
    }
    const may = (who: string, words: string) =>
      namespace.kubectl(['auth', 'can-i', ...words.split(' '), `--as=${who}`]).then(
        () => true,
        () => false,
      );
    const answers = () =>
      Promise.all([
        ...['get streamjobs', 'patch streamjobs'].map((words) => may('viewer', words)),
        ...['patch streamjobs --subresource=scale', 'patch streamjobs --subresource=status'].map((words) =>
          may('editor', words),
        ),
        ...['get secrets/headrace-tokens', 'get secrets/other', 'list secrets', 'patch secrets/headrace-tokens'].map(
          (words) => may(operator, words),
        ),
      ]);
    await expect.poll(answers, EVENTUALLY).toEqual([true, false, true, false, true, false, false, false]);
  });

  test('can be uninstalled while the pipeline keeps counting, and leaves no finalizer', async () => {
    await namespace.patch('ingestsource/calls', { spec: { deletionPolicy: 'Delete' } });
    const finalizers = async () => (await namespace.get('ingestsource/calls')).metadata.finalizers;
    await expect.poll(finalizers, EVENTUALLY).toEqual(['headrace.dev/delete-data']);
    await release.uninstall('--cascade=foreground', '--wait');
    expect(await finalizers()).toBeUndefined();
    expect(await namespace.names('headrace')).toHaveLength(3);
    await namespace.send('calls', csvOf(calls));
    await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
  });

  test('can be installed again for one namespace, and then changes no child that is in order', async () => {
    const versions = () =>
      namespace.kubectl([
        'get',
        'deployments,services,configmaps',
        '--selector=headrace.dev/name!=marker',
        '--output=custom-columns=NAME:.metadata.name,VERSION:.metadata.resourceVersion',
      ]);
    const before = await versions();
    await other.create();
    await other.apply(usageTable());
    await release.install({ watchNamespaces: [namespace.name] });
    // The queue is first in, first out, so once a later resource is Ready the others have had their turn.
    await namespace.apply({ ...callsSource(), metadata: { name: 'marker' } });
    await namespace.ready();
    expect(await versions()).toBe(before);
    expect((await other.get('servingtable/usage')).status).toEqual({ observedGeneration: -1 });
  });

  test('keeps two namespaces with the same names apart', async () => {
    await release.install({ deletionTimeout: '20s' });
    await other.apply(
      ...usagePipeline().map((it) => ({ ...it, spec: { ...it.spec, replicas: Number(it.kind !== 'IngestSource') } })),
    );
    await other.ready();
    const url = `http://usage-serve.${other.name}/v1/tables/usage/rows`;
    expect((await namespace.request(url, await namespace.token('admin'))).status).toBe(401);
    expect(JSON.parse((await namespace.request(url, await other.token('read'))).body).rows).toEqual([]);
  });

  test.runIf(cluster.security)('lets a resource go at the deadline when its data cannot be deleted', async () => {
    await other.patch('ingestsource/calls', { spec: { deletionPolicy: 'Delete' } });
    await other.ready('ingestsource/calls');
    await other.logInAs({ username: 'nobody', password: 'not-a-word' });
    await other.reaches('servingtable/usage', 'BackendUnavailable');
    await other.kubectl(['delete', 'ingestsource/calls', '--timeout=3m']);
    await expect
      .poll(() => other.events('calls', 'DataLeft'), EVENTUALLY)
      .toEqual([expect.stringContaining('password')]);
  });
});
