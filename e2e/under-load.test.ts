/**
 * Scaling and faults under a steady load. It asserts that counts stay exact, and prints how long results paused.
 * `npm run drill` sets DRILL, which adds the faults that take minutes.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { OPERATOR_NAMESPACE } from './cluster/chart.ts';
import { run } from './cluster/cluster.ts';
import { BATCHES_TABLE, feedResources, FEEDS, Load } from './load.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { resource } from './pipelines.ts';
import { LOGINS } from './services/certificates.ts';

const IS_DRILL = !!process.env.DRILL;
const cluster = inject('cluster');
const { node, backendSwitch, security } = cluster;
const VALUES = { operator: { replicas: 2, resources: { requests: { cpu: '10m' } } } };

const namespace = useNamespace({ claimName: 'drop', values: VALUES, watchesAll: IS_DRILL });
const { release } = namespace;
const load = new Load(namespace, FEEDS);
const figures: Record<string, string> = {};

/** Holds each batch pod for a while once it has begun to write, so that it can be killed there. */
const HOLD = `import { RowWriter } from 'file:///opt/headrace/dist/backends/catalog/table-rows.js';
  const { write } = RowWriter.prototype;
  RowWriter.prototype.write = async function (batches) {
    RowWriter.prototype.write = write;
    await write.call(this, batches);
    console.error('holding');
    await new Promise((resolve) => setTimeout(resolve, 4000));
  };`;
const holding = { env: [{ name: 'NODE_OPTIONS', value: `--import=data:text/javascript;base64,${btoa(HOLD)}` }] };

beforeAll(async () => {
  const view = resource('BatchView', 'batches', { table: 'batches', podTemplate: holding });
  await namespace.apply(...FEEDS.flatMap((feed) => feedResources(feed)), BATCHES_TABLE, view);
  await namespace.ready();
  await load.start(IS_DRILL ? 1000 : 100);
});
afterAll(() => console.info(JSON.stringify(figures, null, 2)));

async function measure(name: string, work: () => Promise<unknown>): Promise<void> {
  let workSeconds = 0;
  const pause = await load.pauseDuring(async () => {
    const began = Date.now();
    await work();
    workSeconds = Math.round((Date.now() - began) / 1000);
    // Partitions may still be changing hands when the pods are ready.
    if (IS_DRILL) await delay(4000);
  });
  figures[name] = `took ${workSeconds} s, and results paused for ${pause.toFixed(1)} s`;
}

async function scale(object: string, replicas: number): Promise<void> {
  await namespace.kubectl(['scale', object, `--replicas=${replicas}`]);
  await namespace.ready(object);
}

async function workers() {
  return (await namespace.get('pods', '--selector=headrace.dev/role in (ingest,stream,serve)')).items;
}

/** Waits until none of the pods that work now is left, and their successors are ready. */
async function replacingAll(change: () => Promise<unknown>): Promise<void> {
  const former = (await workers()).map(({ metadata }) => `pod/${metadata.name}`);
  await change();
  await namespace.kubectl(['wait', '--for=delete', '--timeout=5m', ...former]);
  await namespace.ready();
}

test('a job goes from 1 to 3, 0 and 2 pods', async () => {
  await measure('scale from 1 to 3', () => scale('streamjob/pushed', 3));
  if (IS_DRILL) {
    await measure('scale from 3 to 2', () => scale('streamjob/pushed', 2));
    await measure('scale from 2 to 3', () => scale('streamjob/pushed', 3));
  }
  await scale('streamjob/pushed', 0);
  expect(await namespace.pods('stream', 'pushed')).toEqual([]);
  await measure('scale from 0 to 2', () => scale('streamjob/pushed', 2));
  expect(await namespace.pods('stream', 'pushed')).toHaveLength(2);
});

test.runIf(IS_DRILL)('files are shared by two pods, and then by one', async () => {
  await measure('scale a file source from 1 to 2', () => scale('ingestsource/dropped', 2));
  await measure('scale a file source from 2 to 1', () => scale('ingestsource/dropped', 1));
});

test.runIf(IS_DRILL)('partitions are raised', async () => {
  await measure('raise partitions from 4 to 6', async () => {
    await namespace.patch('ingestsource/pushed', { spec: { partitions: 6 } });
    await namespace.ready('ingestsource/pushed');
  });
});

describe.runIf(node)('killed outright', () => {
  test.each([
    ['a stream worker beside another', 'stream', 'pushed'],
    ...(IS_DRILL ? [['the only stream worker', 'stream', 'dropped']] : []),
    ['the only file-ingest worker', 'ingest', 'dropped'],
  ])('%s', async (what, role, name) => {
    const [pod] = await namespace.pods(role, name);
    await measure(`kill ${what}`, () => namespace.signal(pod, 'SIGKILL'));
    const object = `${role === 'stream' ? 'streamjob' : 'ingestsource'}/${name}`;
    await expect
      .poll(async () => (await namespace.reaches(object, 'Running')).message, EVENTUALLY)
      .toContain(`Pod ${pod.metadata.name} ended with status 137`);
  });

  test('a batch pod, whose run is done again', async () => {
    await namespace.kubectl(['annotate', 'batchview/batches', 'headrace.dev/run=1']);
    const logs = () => namespace.kubectl(['logs', '--selector=headrace.dev/role=batch']).catch(String);
    await expect.poll(logs, { ...EVENTUALLY, interval: 100 }).toContain('holding');
    const [pod] = await namespace.pods('batch', 'batches');
    await measure('kill a batch pod, until its view is active', async () => {
      // On a very slow machine the run may have ended meanwhile.
      await namespace.signal(pod, 'SIGKILL').catch((error: unknown) => expect(IS_DRILL, String(error)).toBe(false));
      await expect
        .poll(async () => (await namespace.get('batchview/batches')).status.active, EVENTUALLY)
        .toBeGreaterThan(0);
    });
    expect(await namespace.kubectl(['get', 'batchview/batches'])).toMatch(
      /VIEW-AGE.*\nbatches +True +OnDemand +batches +\d+ +\d+[sm]/,
    );
  });

  test("the operator's leader", async () => {
    const holder = async () =>
      (await namespace.get(`lease/${release.operator}`, `--namespace=${OPERATOR_NAMESPACE}`)).spec.holderIdentity;
    const former = await holder();
    const { items } = await namespace.get('pods', ...release.pods);
    await measure("kill the operator's leader, until a deleted child is back", async () => {
      await namespace.signal(
        items.find(({ metadata }) => former.startsWith(`${metadata.name}_`)),
        'SIGKILL',
      );
      await namespace.kubectl(['delete', 'poddisruptionbudget/pushed-stream']);
      await namespace.kubectl(['wait', '--for=create', 'poddisruptionbudget/pushed-stream', '--timeout=3m']);
    });
    expect(await holder()).not.toBe(former);
  });
});

test.runIf(node && IS_DRILL)('a frozen worker is restarted by its probe', async () => {
  const [pod] = await namespace.pods('stream', 'dropped');
  await measure('freeze the only stream worker', () => namespace.signal(pod, 'SIGSTOP'));
  await namespace.ready();
});

describe.runIf(IS_DRILL && node)('out of reach', () => {
  const restarts = async () => {
    const pods = [...(await workers()), ...(await namespace.get('pods', ...release.pods)).items];
    return pods.map(({ metadata, status }) => [metadata.name, status.containerStatuses[0].restartCount]);
  };

  test.each(['Kafka', 'Cassandra'])('%s, which shows on the resources and restarts no worker', async (backend) => {
    const turn = async (action: string) =>
      expect(await fetch(`${backendSwitch}/${backend.toLowerCase()}/${action}`, { method: 'POST' })).toMatchObject({
        ok: true,
      });
    const before = await restarts();
    await turn('stop');
    expect((await namespace.reaches('streamjob/pushed', 'BackendUnavailable')).message).toContain(backend);
    // Longer than the probes would wait.
    await delay(40_000);
    await turn('start');
    await measure(`${backend} is back`, () => Promise.resolve());
    await namespace.ready();
    expect(await restarts()).toEqual(before);
  });

  test('the API server, for a minute', async () => {
    const rule = (action: string) =>
      run([...node!.enter, 'iptables', action, 'INPUT', ...'-p tcp --dport 6443 -j DROP'.split(' ')]);
    const before = await restarts();
    await measure('cut the API server off for a minute, and then scale', async () => {
      await rule('--insert');
      await delay(60_000).finally(() => rule('--delete'));
      await scale('streamjob/pushed', 1);
    });
    expect(before).toEqual(expect.arrayContaining(await restarts()));
  });
});

test.runIf(security)('a wrong password rolls no pod, and a rotated one rolls them all', async () => {
  const names = async () => (await workers()).map(({ metadata }) => metadata.name);
  await namespace.ready();
  const before = await names();
  await namespace.logInAs({ ...LOGINS[1], password: 'not-the-word' });
  expect((await namespace.reaches('servingtable/batches', 'BackendUnavailable')).message).toContain('password');
  expect(before).toEqual(expect.arrayContaining(await names()));
  await measure('rotate the password', () => replacingAll(() => namespace.logInAs(LOGINS[1])));

  const everything = await Promise.all([
    namespace.kubectl(['get', 'headrace,configmaps,deployments,cronjobs,events', '--output=yaml']),
    namespace.kubectl(['logs', '--selector=headrace.dev/role', '--tail=-1']),
    namespace.kubectl(['logs', ...release.pods, '--tail=-1']),
  ]);
  const secrets = [...LOGINS.flatMap(Object.values), 'not-the-word', await namespace.token('admin')];
  expect(
    secrets.flatMap((secret) => [secret, btoa(secret)]).filter((secret) => everything.join().includes(secret)),
  ).toEqual([]);
});

test.runIf(IS_DRILL && node)('helm upgrade brings a new image', async () => {
  const { repository, tag } = cluster.image;
  await run([...node!.ctr, 'images', 'tag', '--force', `${repository}:${tag}`, `${repository}:next`]);
  const image = { ...cluster.image, tag: 'next' };
  await measure('helm upgrade', () => replacingAll(() => release.install({ ...VALUES, image })));
  expect(new Set((await workers()).map(({ spec }) => spec.containers[0].image))).toEqual(
    new Set([`${repository}:next`]),
  );
});

test('every count ends exact', async () => {
  figures['in all'] = await load.endsExact();
});
