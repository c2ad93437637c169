import { expect, onTestFinished, test, vi } from 'vitest';
import { startServices } from '../../e2e/services/services.ts';
import { PATIENTLY, publish, simple } from '../support/pipeline.ts';
import { openFleet, TOKEN } from './fleet.ts';

test('workers wait out Kafka and Cassandra going down, and nothing acknowledged is lost', async () => {
  const services = await startServices({ cassandraHeap: '1g', kafkaHeap: '512m' });
  onTestFinished(() => services.close());
  const fleet = openFleet({ kafka: services.kafka.address, cassandra: services.cassandra.address });
  const table = { key: ['k'], measures: [{ name: 'rows', function: 'count' }] };
  const { sources, jobs } = await publish(fleet, simple({ fields: [{ name: 'k', type: 'string' }], table }));
  const workers = [
    { role: 'ingest', source: sources[0] },
    { role: 'serve', table: 'table' },
    { role: 'stream', job: jobs[0] },
  ].map((role) => fleet.start(role));
  const [ingest, serve] = await Promise.all(workers.map((worker) => worker.url()));
  const headers = { authorization: `Bearer ${TOKEN}` };
  const read = () => fetch(`${serve}/v1/tables/table/rows`, { headers });
  const acknowledged = {};
  let requests = 0;
  // Each request has a key of its own, since one that is refused may or may not have been written.
  const post = async () => {
    const k = String(requests++);
    const response = await fetch(`${ingest}/v1/sources/events/records`, {
      method: 'POST',
      headers,
      body: `{"k":"${k}"}\n`.repeat(10),
    });
    if (response.ok) acknowledged[k] = 10;
    return response;
  };
  const recovered = async () => {
    await vi.waitUntil(async () => (await post()).ok, PATIENTLY);
    const counts = async () =>
      Object.fromEntries(((await (await read()).json()).rows ?? []).map(({ k, rows }) => [k, rows]));
    await expect.poll(counts, PATIENTLY).toMatchObject(acknowledged);
  };
  await recovered();

  await services.cassandra.stop();
  expect((await post()).status).toBe(200);
  expect((await read()).status).toBe(503);
  await services.cassandra.start();
  await recovered();

  await post();
  await services.kafka.stop();
  const refused = await post();
  expect([refused.status, refused.headers.get('retry-after'), (await refused.json()).code]).toEqual([
    503,
    '1',
    'backend-unavailable',
  ]);
  expect((await read()).status).toBe(200);
  await services.kafka.start();
  await recovered();

  expect((await fetch(`${serve}/v1/tables/table/rows`)).status).toBe(401);
  for (const worker of workers) expect(await worker.kill('SIGTERM')).toMatchObject({ status: 0 });
});
