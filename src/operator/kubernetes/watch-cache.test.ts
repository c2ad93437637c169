/** The list and watch loop, against a scripted server on loopback. */
import { on, once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KubeConfig } from '@kubernetes/client-node';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { KubernetesObject } from './objects.ts';
import { openTransport } from './transport.ts';
import { WatchCache } from './watch-cache.ts';

const object = (name: string, resourceVersion: string) => ({ metadata: { name, namespace: 'n', resourceVersion } });
const event = (type: string, object: object) => `${JSON.stringify({ type, object })}\n`;
const label = (it?: KubernetesObject) => (it ? `${it.metadata.name}${it.metadata.resourceVersion}` : '');

async function startCache(silenceMillis?: number) {
  const server = createServer().listen(0, '127.0.0.1');
  const requests = on(server, 'request');
  await once(server, 'listening');
  const config = new KubeConfig();
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  config.loadFromClusterAndUser({ name: 'c', server: url, skipTLSVerify: true }, { name: 'u', token: 'secret' });

  const changes: string[] = [];
  const cache = new WatchCache({
    transport: openTransport(config),
    kind: 'Deployment',
    selector: { labelSelector: 'a=b' },
    onChange: (before, after) => changes.push(`${label(before)}>${label(after)}`),
    logger: pino({ enabled: false }),
    silenceMillis,
  });
  const stop = new AbortController();
  const running = cache.run(stop.signal);
  onTestFinished(async () => {
    stop.abort();
    await running;
    server.close().closeAllConnections();
  });

  async function next() {
    const [request, response] = (await requests.next()).value;
    const { pathname, searchParams } = new URL(request.url, url);
    expect([pathname, request.headers.authorization]).toEqual(['/apis/apps/v1/deployments', 'Bearer secret']);
    expect(searchParams.get('labelSelector')).toBe('a=b');
    return { query: Object.fromEntries(searchParams), response: response as ServerResponse };
  }
  async function answerList(metadata: object, items: object[]) {
    const { query, response } = await next();
    expect(query.watch).toBeUndefined();
    response.end(JSON.stringify({ apiVersion: 'apps/v1', metadata, items }));
    return query;
  }
  async function watchFrom(resourceVersion: string) {
    const { query, response } = await next();
    expect(query).toMatchObject({ watch: 'true', allowWatchBookmarks: 'true', timeoutSeconds: '300', resourceVersion });
    return response;
  }
  return { cache, changes, next, answerList, watchFrom };
}

test('lists every page, then follows the events, and resumes from a bookmark', async () => {
  const { cache, changes, answerList, watchFrom } = await startCache();
  await answerList({ resourceVersion: '5', continue: 'more' }, [object('a', '1')]);
  expect(await answerList({ resourceVersion: '5' }, [object('b', '2')])).toMatchObject({ continue: 'more' });
  await cache.listed;
  expect(cache.get('n', 'a')).toMatchObject({ apiVersion: 'apps/v1', kind: 'Deployment' });

  (await watchFrom('5')).end(
    event('ADDED', object('c', '6')) +
      event('MODIFIED', object('a', '7')) +
      event('DELETED', object('b', '8')) +
      event('BOOKMARK', { metadata: { resourceVersion: '20' } }),
  );
  await watchFrom('20');
  expect(changes).toEqual(['>a1', '>b2', '>c6', 'a1>a7', 'b2>']);
  expect([cache.within('n').map(label), cache.within('other')]).toEqual([['a7', 'c6'], []]);
});

test('resumes after a reset in the middle of an event, from the last whole one', async () => {
  const { changes, answerList, watchFrom } = await startCache();
  await answerList({ resourceVersion: '5' }, []);
  const response = await watchFrom('5');
  response.write(event('ADDED', object('a', '6')) + event('ADDED', object('b', '7')).slice(0, 30));
  await vi.waitUntil(() => changes.length > 0, { timeout: 60_000 });
  response.socket?.resetAndDestroy();
  (await watchFrom('6')).end(event('ADDED', object('b', '7')));
  await watchFrom('7');
  expect(changes).toEqual(['>a6', '>b7']);
});

test.each([
  ['an event', (response: ServerResponse) => response.end(event('ERROR', { code: 410, message: 'too old' }))],
  ['a status', (response: ServerResponse) => response.writeHead(410).end('{"message":"too old"}')],
])('lists again when 410 comes as %s, and reports only what changed meanwhile', async (_, expire) => {
  const { changes, answerList, watchFrom } = await startCache();
  await answerList({ resourceVersion: '5' }, [object('a', '1'), object('b', '2'), object('c', '3')]);
  expire(await watchFrom('5'));
  await answerList({ resourceVersion: '50' }, [object('a', '1'), object('b', '40'), object('d', '41')]);
  await watchFrom('50');
  expect(changes.slice(3)).toEqual(['b2>b40', 'c3>', '>d41']);
});

test('keeps its copy while a new list fails half way', async () => {
  const { cache, next, answerList, watchFrom } = await startCache();
  await answerList({ resourceVersion: '5' }, [object('a', '1'), object('b', '2')]);
  (await watchFrom('5')).writeHead(410).end();
  await answerList({ resourceVersion: '9', continue: 'more' }, [object('a', '1')]);
  (await next()).response.writeHead(503).end('unavailable');
  expect((await next()).query.continue).toBe('');
  expect(cache.all().map(label)).toEqual(['a1', 'b2']);
});

test('leaves a watch that has fallen silent', async () => {
  const { answerList, watchFrom } = await startCache(3000);
  await answerList({ resourceVersion: '5' }, []);
  const silent = await watchFrom('5');
  silent.flushHeaders();
  await once(silent, 'close');
  await watchFrom('5');
});
