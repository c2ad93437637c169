/** One join on both engines, and Spark's pods through their failures. */
import { beforeAll, expect, inject, test } from 'vitest';
import { sparkImage } from './cluster/spark-image.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, csvOf, generateCalls, resource } from './pipelines.ts';

const namespace = useNamespace({
  claimName: 'archive',
  values: { archive: { claimName: 'archive' }, spark: { enabled: true } },
});
let image: string | undefined;
beforeAll(async () => void (image = await sparkImage(inject('cluster'))));

const calls = generateCalls(1, 5000);
const callees = [...new Set(calls.map(({ callee }) => callee))];
const cellsSource = resource('IngestSource', 'cells', {
  http: {},
  format: { type: 'delimited' },
  fields: [
    { name: 'cell', type: 'string' },
    { name: 'region', type: 'string' },
    { name: 'price', type: 'decimal', scale: 3 },
  ],
  partitions: 1,
});
const cells = ['cell,region,price', ...callees.map((cell, at) => `${cell},region-${at % 7},0.0${10 + (at % 9)}`)];

const JOIN = 'select region, started, duration * price as charge from calls join cells on callee = cell';
/** Each task waits for a file, so that a pod can be killed while it works. */
const HELD = `select transform (region, started, charge) using 'bash /archive/hold.sh'
  as (region string, started timestamp, charge decimal(38, 3)) from (select /*+ repartition(4) */ * from (${JOIN}))`;
const HOLD = 'touch /tmp/working; while [ -e /archive/held ]; do sleep 0.2; done; cat';

const table = (name: string, replicas: number) =>
  resource('ServingTable', name, {
    key: ['region'],
    time: { column: 'started', interval: '1d' },
    measures: [
      { name: 'calls', function: 'count' },
      { name: 'charged', function: 'sum', column: 'charge' },
    ],
    replicas,
  });
const sparkView = (sql: string, loaders: number) =>
  resource('BatchView', 'spark', {
    table: 'spark',
    sql,
    engine: 'spark',
    retries: 0,
    spark: {
      image,
      executors: 2,
      cpuRequest: '10m',
      memory: '512Mi',
      driverMemory: '512Mi',
      loaders,
      conf: {
        'spark.scheduler.minRegisteredResourcesRatio': '1',
        'spark.scheduler.maxRegisteredResourcesWaitingTime': '5m',
        'spark.driver.extraJavaOptions': '-XX:TieredStopAtLevel=1',
        'spark.executor.extraJavaOptions': '-XX:TieredStopAtLevel=1',
      },
    },
  });

const statusOf = async (view = 'spark') => (await namespace.get(`batchview/${view}`)).status ?? {};
const executors = () => namespace.pods('spark', 'spark');

async function rowsOf(name: string) {
  const url = `http://duckdb-serve/v1/tables/${name}/rows?orderBy=region,started`;
  return JSON.parse((await namespace.request(url, await namespace.token('read'))).body).rows;
}

async function untilActiveAfter(former: number, view?: string): Promise<void> {
  const settled = async (): Promise<number> => {
    const { active = 0, job } = await statusOf(view);
    return job ? 0 : active;
  };
  await expect.poll(settled, { ...EVENTUALLY, timeout: 480_000, interval: 2000 }).toBeGreaterThan(former);
}

async function untilAtWork() {
  const working = async (): Promise<unknown> => {
    for (const pod of await executors()) {
      const look = namespace.kubectl(['exec', pod.metadata.name, '--', 'ls', '/tmp/working']);
      if (await look.catch(() => false)) return (found = pod);
    }
    return undefined;
  };
  let found;
  await expect.poll(working, { ...EVENTUALLY, timeout: 480_000, interval: 3000 }).toBeDefined();
  return found;
}

test('a join on a driver and two executors gives the rows of the default engine, also with an executor killed', async () => {
  await namespace.apply(callsSource(), cellsSource, table('duckdb', 1), table('spark', 0));
  await namespace.ready();
  await namespace.send('cells', cells.join('\n'));
  await namespace.send('calls', csvOf(calls));
  await namespace.exec(['bash', '-c', 'cat >/claim/hold.sh && touch /claim/held'], HOLD);
  await namespace.apply(resource('BatchView', 'duckdb', { table: 'duckdb', sql: JOIN }), sparkView(HELD, 2));
  await untilActiveAfter(0, 'duckdb');
  const expected = await rowsOf('duckdb');
  expect(expected.reduce((sum, row) => sum + row.calls, 0)).toBe(calls.length);

  const victim = await untilAtWork();
  expect(await executors()).toHaveLength(2);
  await namespace.kubectl(['delete', 'pod', victim.metadata.name, '--grace-period=0', '--force']);
  await namespace.exec(['rm', '/claim/held']);
  await untilActiveAfter(0);
  expect(await rowsOf('spark')).toEqual(expected);
  await expect.poll(executors, EVENTUALLY).toEqual([]);
  expect(await namespace.exec(['find', `/claim/${namespace.name}/_spark`, '-type', 'f'])).toBe('');
});

test("a driver's account can make and delete nothing but its executors", async () => {
  const driver = `--as=system:serviceaccount:${namespace.name}:headrace-spark.spark`;
  const { spec } = (await namespace.get('cronjob/spark')).spec.jobTemplate;
  const executor = JSON.parse(spec.template.metadata.annotations['headrace.dev/executor']);
  const create = (metadata: object, more: object) => {
    const pod = { ...executor, metadata: { ...executor.metadata, name: 'x', ...metadata } };
    const body = JSON.stringify({ ...pod, spec: { ...pod.spec, ...more } });
    return namespace.kubectl(['create', driver, '--dry-run=server', '--filename=-'], body);
  };
  await create({}, {});
  await expect(create({ labels: {} }, {})).rejects.toThrow('only the executors of its own view');
  await expect(create({}, { serviceAccountName: 'headrace-spark.spark' })).rejects.toThrow('no service account');
  await expect(create({}, { nodeName: 'any' })).rejects.toThrow('no access to its node');
  await expect(namespace.kubectl(['delete', driver, 'pod/client'])).rejects.toThrow('only the executors');
  await expect(namespace.kubectl(['get', driver, 'secrets'])).rejects.toThrow('forbidden');
});

test('a killed driver leaves the active view as it was, and no executors', async (context) => {
  context.skip(!inject('cluster').node, 'Only the Docker-free cluster can kill one container.');
  const [{ active }, rows] = [await statusOf(), await rowsOf('spark')];
  await namespace.exec(['touch', '/claim/held']);
  await namespace.apply(sparkView(`${HELD} -- once more`, 1));
  const owner = (await untilAtWork()).metadata.ownerReferences[0].name;
  const { status } = await namespace.get(`pod/${owner}`);
  await namespace.signal({ status: { containerStatuses: status.initContainerStatuses } }, 'SIGKILL');
  expect((await namespace.reaches('batchview/spark', 'RunFailed')).message).toContain("Spark's driver was killed");
  await expect.poll(executors, EVENTUALLY).toEqual([]);
  expect([(await statusOf()).active, await rowsOf('spark')]).toEqual([active, rows]);
});

test("a mistake in the SQL shows in status in Spark's words", async () => {
  await namespace.apply(sparkView(JOIN.replace('price', 'prize'), 1));
  const said = async () => (await statusOf()).conditions.find(({ type }) => type === 'Stalled')?.message;
  await expect.poll(said, EVENTUALLY).toMatch(/UNRESOLVED_COLUMN.*`prize`/);
});
