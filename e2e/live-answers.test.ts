import { expect, test } from 'vitest';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import { csvOf, generateCalls, usagePipeline } from './pipelines.ts';

/** Prints the first message, as a browser would get it. */
const WATCH = `
  const [url, token] = process.argv.slice(1);
  const { createRequire } = await import('node:module');
  const WebSocket = createRequire('/opt/headrace/')('ws');
  const socket = new WebSocket(url, ['headrace.v1', 'headrace.bearer.' + Buffer.from(token).toString('base64url')]);
  socket.once('message', (data) => (console.log(String(data)), socket.close()));`;

const namespace = useNamespace();

test('serving pods give the dashboard, a watch and the state of an alert', async () => {
  const alerts = [{ name: 'any', measure: 'calls', window: '36500d', above: 0 }];
  await namespace.apply(...usagePipeline());
  await namespace.patch('servingtable/usage', { spec: { alerts } });
  await namespace.ready();
  await namespace.send('calls', csvOf(generateCalls(1, 50)));
  const token = await namespace.token('read');

  for (const path of ['', 'dashboard.js'])
    expect((await namespace.request(`http://usage-serve/${path}`, '')).status).toBe(200);
  const watch = async () =>
    JSON.parse(
      await namespace.script(WATCH, ['ws://usage-serve/v1/tables/usage/watch?groupBy=none&interval=all', token]),
    );
  await expect.poll(watch, EVENTUALLY).toMatchObject({ type: 'rows', rows: [{ calls: 50 }] });
  const states = async () => JSON.parse((await namespace.request('http://usage-serve/v1/alerts', token)).body).alerts;
  await expect.poll(states, EVENTUALLY).toMatchObject([{ name: 'any', state: 'firing', value: 50 }]);
});
