import { once } from 'node:events';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { fields, measures } from '../../../test/support/oracle.ts';
import { openPipeline, overriding, PATIENTLY, simple } from '../../../test/support/pipeline.ts';
import { serveRoutes } from '../../../test/support/serving.ts';
import { unavailable } from '../../pipeline/errors.ts';
import { Meters } from '../meters.ts';
import { TableReader } from './table-reader.ts';
import { Watches } from './watch.ts';

const counted = { key: ['k'], measures: [measures[0]] };

async function start(limits = {}, table = counted) {
  const pipeline = await openPipeline(simple({ fields, table }));
  const outage = { isOn: false };
  const get = (name) => (outage.isOn ? Promise.reject(unavailable('The store', 'a test')) : pipeline.store.get(name));
  const context = { ...pipeline, store: overriding(pipeline.store, { get }), meters: new Meters() };
  const reader = new TableReader(context);
  const watches = new Watches(context, reader, { periodMillis: 10, longestRestMillis: 10, ...limits });
  const handle = (exchange) => watches.handle(exchange);
  const { port } = await serveRoutes([{ method: 'GET', path: '/{name}', access: 'read', handle }]);
  const watch = (path, options?) => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/${path}`, options).on('error', () => undefined);
    const messages = [];
    socket.on('message', (data) => messages.push(JSON.parse(String(data))));
    onTestFinished(() => socket.terminate());
    const shows = (wanted) => vi.waitFor(() => expect(messages.at(-1)).toMatchObject(wanted), PATIENTLY);
    const refusal = async () => (await json((await once(socket, 'unexpected-response'))[1])).code;
    return { socket, messages, shows, refusal };
  };
  const metric = async (name) => (await context.meters.registry.getSingleMetric(name)?.get())?.values[0]?.value;
  return { pipeline, reader, outage, watch, metric };
}

test('clients of one query share its reads, and are sent only what has changed', async () => {
  const { pipeline, reader, watch, metric } = await start();
  await pipeline.process([{ k: 'a' }]);
  const query = vi.spyOn(reader, 'query');
  const clients = Array.from({ length: 30 }, (_, at) =>
    watch(at % 2 ? 'table?orderBy=-c&limit=1' : 'table?limit=1&orderBy=-c'),
  );
  for (const client of clients) await client.shows({ type: 'rows', rows: [{ k: 'a', c: 1 }] });
  expect(query).toHaveBeenCalledTimes(1);
  await pipeline.process([{ k: 'b' }, { k: 'b' }], { partition: 0 });
  await clients[0].shows({ rows: [{ k: 'b', c: 2 }] });
  await pipeline.process([{ k: 'c' }]);
  await pipeline.process([{ k: 'b' }]);
  for (const client of clients) await client.shows({ rows: [{ k: 'b', c: 3 }] });
  expect(clients[0].messages.map(({ rows }) => rows[0].c)).toEqual([1, 2, 3]);
  for (const { socket } of clients) socket.close();
  await expect.poll(() => metric('headrace_watched_queries'), PATIENTLY).toBe(0);
});

test('an outage is told and outlived, and a query that can no longer be answered ends the watch', async () => {
  const { pipeline, outage, watch } = await start();
  const client = watch('table?orderBy=c');
  await client.shows({ type: 'rows', rows: [] });
  outage.isOn = true;
  await client.shows({ type: 'stale', code: 'backend-unavailable' });
  outage.isOn = false;
  await client.shows({ type: 'rows' });
  const closed = once(client.socket, 'close');
  await pipeline.apply(simple({ fields, table: { ...counted, measures: [measures[2]] } }));
  expect([(await closed)[0], client.messages.at(-1)]).toMatchObject([1008, { type: 'error', code: 'bad-query' }]);
});

test('a client that does not read is dropped, and the others go on', async () => {
  const table = { key: ['j'], measures: [measures[0], { name: 'text', function: 'last', column: 'k' }] };
  const { pipeline, watch, metric } = await start({ patienceMillis: 3000 }, table);
  const [slow, quick] = [watch('table'), watch('table?groupBy=none&where.j=2')];
  await slow.shows({ type: 'rows' });
  slow.socket.pause();
  pipeline.start();
  // Each answer is a megabyte, and a few of them fill the kernel's buffers.
  await pipeline.send([{ j: 1, k: 'x'.repeat(1_000_000) }]);
  await vi.waitUntil(
    async () => (await pipeline.send([{ j: 3 }]), await pipeline.drained(), metric('headrace_watchers_dropped_total')),
    PATIENTLY,
  );
  await expect.poll(() => metric('headrace_watchers'), PATIENTLY).toBe(1);
  await pipeline.send([{ j: 2 }]);
  await quick.shows({ rows: [{ c: 1 }] });
});

test('a bad query, another origin and one query too many are refused at the handshake', async () => {
  const { watch } = await start({ queries: 1 });
  expect(await watch('tabel').refusal()).toBe('not-found');
  expect(await watch('table?orderBy=x').refusal()).toBe('bad-query');
  expect(await watch('table?asOf=2026-01-01').refusal()).toBe('bad-query');
  expect(await watch('table', { origin: 'https://elsewhere.example' }).refusal()).toBe('forbidden');
  await watch('table').shows({ type: 'rows' });
  expect(await watch('table?limit=2').refusal()).toBe('overloaded');
});
