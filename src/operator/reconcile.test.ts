/** Whole reconciles on the embedded backends, with the cluster's objects in a map. e2e/ has the real API server. */
import { expect, test } from 'vitest';
import { logger, openPipeline, resolve, resource, simple } from '../../test/support/pipeline.ts';
import { noteArchiveStall } from '../backends/catalog/archive-head.ts';
import { requireHead, updateHead } from '../backends/catalog/head.ts';
import { requestRun } from '../backends/catalog/runs.ts';
import { unavailable } from '../pipeline/errors.ts';
import type { Context } from './context.ts';
import { addressOf } from './kubernetes/objects.ts';
import { reconcile } from './reconcile.ts';
import { StoreWatch } from './store-watch.ts';

const PIPELINE = simple({
  fields: [{ name: 'who', type: 'string' }],
  table: { key: ['who'], measures: [{ name: 'total', function: 'count' }] },
});

async function openCluster(...more: object[]) {
  const { log, store } = await openPipeline(PIPELINE);
  const resources = structuredClone([...PIPELINE, ...more]);
  for (const it of resources) Object.assign(it.metadata, { namespace: 'telco', uid: it.kind, generation: 1 });
  const objects = new Map(resources.map((it) => [`${it.kind}/${it.metadata.name}`, it]));
  const all = (kind: string) => [...objects.values()].filter((it) => it.kind === kind);
  const state = { isDown: false, statusWrites: 0 };
  const write = (object: (typeof resources)[number]) => {
    const key = `${object.kind}/${object.metadata.name}`;
    const status = object.kind === 'Deployment' ? { replicas: 1, updatedReplicas: 1, availableReplicas: 1 } : undefined;
    const spec = { ...objects.get(key)?.spec, ...object.spec };
    const metadata = { ...objects.get(key)?.metadata, ...object.metadata, uid: key };
    return Promise.resolve(objects.set(key, { ...object, metadata, spec, status }).get(key));
  };
  const use = (_: string, work: (backends: object) => unknown) =>
    state.isDown ? Promise.reject(unavailable('Cassandra', 'refused')) : work({ log, store });
  const context = {
    api: {
      get: ({ kind, name }: { kind: string; name: string }) => structuredClone(objects.get(`${kind}/${name}`)),
      create: write,
      apply: write,
      applyStatus: ({ kind }: { kind: string }, status: object) => (
        state.statusWrites++,
        Object.assign(all(kind)[0], { status })
      ),
    },
    caches: {
      ...{ resources: () => resources, jobsOf: () => all('Job'), childrenOf: () => [], pods: () => [] },
      ...{ child: () => undefined, secret: () => undefined },
    },
    pipelines: { resolve: () => resolve(resources), publish: use, use },
    lookups: { read: () => [] },
    respelled: new Map(),
    progress: { of: () => ({ samples: [], figures: {} }) },
    installation: { image: { pullSecrets: [] }, kafka: {}, cassandra: {}, archive: { claimName: 'archive' } },
    logger,
    now: () => new Date(),
  } as unknown as Context;
  const pass = async (kind: string) => {
    await reconcile(context, addressOf(all(kind)[0]));
    return all(kind)[0].status;
  };
  return { store, resources, all, pass, state, events: () => all('Event').map(({ reason }) => reason) };
}

const view = () => resource('BatchView', 'view', { table: 'table', schedule: '0 0 1 1 *' });

test('an annotation acts once, even if the status that echoes it was lost', async () => {
  const { store, all, pass, state } = await openCluster(view());
  const [live] = all('BatchView');
  live.metadata.annotations = { 'headrace.dev/run': 'a' };
  await pass('BatchView');
  delete live.status;
  expect(await pass('BatchView')).toMatchObject({ handled: { run: 'a' }, job: all('Job')[0].metadata.name });
  expect([(await requireHead(store, 'table')).asked.run, all('Job').length]).toEqual([1, 1]);
  const { statusWrites } = state;
  await pass('BatchView');
  expect(state.statusWrites).toBe(statusWrites);
});

test('a rollback fails the Job of the run that it overtook', async () => {
  const { store, all, pass, events } = await openCluster(view());
  await requestRun(store, 'table', 'run');
  const running = (id: string) => ({ id, generation: 3, startedAt: 0, aliveAt: Date.now(), records: 0, parts: [] });
  await pass('BatchView');
  await updateHead(store, 'table', () => ({ active: 2, standby: 0, running: running(all('Job')[0].metadata.uid) }));
  await pass('BatchView');
  all('BatchView')[0].metadata.annotations = { 'headrace.dev/rollback': 'a' };
  expect(await pass('BatchView')).toMatchObject({ active: 0, standby: 2 });
  expect(all('Job')).toMatchObject([{ spec: { activeDeadlineSeconds: 1 } }]);
  expect(events()).toEqual(['Scheduled', 'Alternated', 'RolledBack', 'AttemptFailed']);
});

test.each([
  ['starts the run of a request', [], ['ServingTable']],
  ['leaves it to a view that is yet to be published', [view()], []],
])('a table %s', async (_, more, owners) => {
  const { store, all, pass } = await openCluster(...more);
  await requestRun(store, 'table', 'rebuild');
  await pass('ServingTable');
  expect(all('Job').map(({ metadata }) => metadata.ownerReferences[0].kind)).toEqual(owners);
});

test('a view keeps what it last saw while the store is down', async () => {
  const { pass, state } = await openCluster(view());
  const before = await pass('BatchView');
  state.isDown = true;
  const during = await pass('BatchView');
  expect(during.conditions[0].reason).toBe('BackendUnavailable');
  expect({ ...during, conditions: [] }).toEqual({ ...before, conditions: [] });
});

test('a stalled archive is a condition and an Event, until it goes on', async () => {
  const { store, pass, events } = await openCluster();
  await noteArchiveStall(store, 'events', 'The disk is full.');
  const { conditions, archive } = await pass('IngestSource');
  const stalled = { type: 'Stalled', status: 'True', message: expect.stringContaining('The disk is full.') };
  expect([conditions[2], archive]).toMatchObject([stalled, { state: 'Stalled' }]);
  await noteArchiveStall(store, 'events', undefined);
  await pass('IngestSource');
  expect(events()).toEqual(['ArchiveStalled', 'Running']);
});

test("a request or a stall in the store is noticed once, and a run's progress is not", async () => {
  const { store, resources } = await openCluster();
  const changed: string[] = [];
  const watch = new StoreWatch({
    ...{ caches: { resources: () => resources }, pipelines: { openStore: () => store }, hasArchive: true },
    onChange: ({ kind }) => changed.push(kind),
  });
  const poll = () => watch.poll().then(() => changed.splice(0).sort());
  const progress = (records: number) =>
    updateHead(store, 'table', () => ({
      running: { id: 'a', generation: 2, startedAt: 0, aliveAt: Date.now() + 3_600_000, records, parts: [] },
    }));
  await progress(1);
  await poll();
  await progress(2);
  expect(await poll()).toEqual([]);
  await requestRun(store, 'table', 'run');
  await noteArchiveStall(store, 'events', 'The disk is full.');
  expect([await poll(), await poll()]).toEqual([['IngestSource', 'ServingTable'], []]);
});
