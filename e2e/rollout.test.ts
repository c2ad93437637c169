import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { callsSource, usageJob, usagePipeline, usageTable } from './pipelines.ts';

const namespace = useNamespace();

/** Sends and reads on kept-alive connections, with no pause and no retry, until /tmp/stop exists. */
const LOAD = `
  import { existsSync } from 'node:fs';
  const [ingest, read] = process.argv.slice(1);
  const failures = [];
  async function repeat(url, token, body) {
    const request = { method: body ? 'POST' : 'GET', body, headers: { authorization: 'Bearer ' + token } };
    let answered = 0;
    while (!existsSync('/tmp/stop')) {
      try {
        const response = await fetch(url, request);
        const text = await response.text();
        if (response.ok) answered++;
        else failures.push(text);
      } catch (error) {
        failures.push(url + ': ' + error.cause);
      }
    }
    return answered;
  }
  const [sent] = await Promise.all([
    repeat('http://calls-ingest/v1/sources/calls/records', ingest, 'timestamp,caller,callee,duration\\n1,a,b,2\\n'),
    repeat('http://usage-serve/v1/tables/usage/rows', read),
  ]);
  console.log(JSON.stringify({ sent, failures: failures.slice(0, 10) }));`;

const totals = () => namespace.rows('usage', 'interval=all&groupBy=none');

test('no request fails while the ingest and serving pods are replaced', async () => {
  await namespace.apply(...usagePipeline());
  await namespace.ready();
  await Promise.all([totals(), namespace.request('http://calls-ingest/readyz', '')]);
  const former = [...(await namespace.pods('ingest', 'calls')), ...(await namespace.pods('serve', 'usage'))];
  const load = namespace.script(LOAD, [await namespace.token('ingest'), await namespace.token('read')]);
  await expect.poll(async () => (await totals())[0]?.calls ?? 0, EVENTUALLY).toBeGreaterThan(0);

  const podTemplate = { labels: { team: 'care' }, resources: { requests: { cpu: 0.05 }, limits: { cpu: 2 } } };
  await namespace.apply(callsSource({ retention: '3d' }), usageTable({ podTemplate }));
  await namespace.ready();
  await namespace.kubectl(['wait', '--for=delete', '--timeout=3m', ...former.map((pod) => `pod/${pod.metadata.name}`)]);
  await namespace.exec(['touch', '/tmp/stop']);

  const { sent, failures } = JSON.parse(await load);
  expect(failures).toEqual([]);
  await expect.poll(totals, EVENTUALLY).toEqual([{ calls: sent, seconds: 2 * sent }]);
  expect(await namespace.pods('serve', 'usage')).toMatchObject([
    { metadata: { labels: { team: 'care' } }, spec: { containers: [{ resources: { requests: { cpu: '50m' } } }] } },
  ]);
});

test('a resource is not Ready while an old pod stands in for one that cannot start', async () => {
  await namespace.apply(usageJob({ podTemplate: { nodeSelector: { absent: 'yes' } } }));
  await expect.poll(() => namespace.pods('stream', 'usage'), EVENTUALLY).toHaveLength(2);
  const message = expect.stringContaining("didn't match Pod's node affinity/selector");
  expect(await namespace.reaches('streamjob/usage', 'Unschedulable')).toMatchObject({ type: 'Reconciling', message });
  await namespace.apply(usageJob());
  await namespace.ready();
});
