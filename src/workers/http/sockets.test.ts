import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { json, text } from 'node:stream/consumers';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, type ClientOptions } from 'ws';
import { HeadraceError } from '../../pipeline/errors.ts';
import { loopbackGuard, tokenGuard, type Guard } from './guards.ts';
import { sendJson, type Route } from './route.ts';
import { listen } from './server.ts';
import { acceptSocket } from './sockets.ts';

const routes: Route[] = [
  {
    method: 'GET',
    path: '/echo/{name}',
    access: 'read',
    async handle(exchange) {
      if (exchange.name === 'missing') throw new HeadraceError('not-found', 'No such thing.');
      const socket = acceptSocket(exchange, 16);
      if (exchange.name === 'late') throw new HeadraceError('bad-query', 'Too late.');
      socket.on('message', (data: Buffer) => socket.send(`${exchange.name}:${data.toString()}`));
      await once(exchange.signal, 'abort');
    },
  },
  {
    method: 'POST',
    path: '/body',
    access: 'open',
    handle: async ({ request, response }) => sendJson(response, 200, JSON.stringify(await text(request))),
  },
];

const READ = { headers: { authorization: 'Bearer r+/=' } };

async function start(guard: Guard = tokenGuard({ read: 'r+/=', ingest: 'i' })) {
  const server = await listen({ host: '127.0.0.1', port: 0, routes, guard, logger: pino({ enabled: false }) });
  let closed: Promise<void> | undefined;
  const close = () => (closed ??= server.close());
  onTestFinished(close);
  const open = (path: string, options: ClientOptions = READ, protocols: string[] = []) =>
    new WebSocket(`ws://127.0.0.1:${server.port}${path}`, protocols, options);
  return { port: server.port, close, open };
}

async function refusal(socket: WebSocket) {
  const [, response] = (await once(socket, 'unexpected-response')) as [unknown, IncomingMessage];
  return [response.statusCode, ((await json(response)) as { code: string }).code];
}

async function echo(socket: WebSocket) {
  await once(socket, 'open');
  socket.send('hi');
  return String((await once(socket, 'message'))[0]);
}

test('a socket opens with the token in a header, or in a protocol that is not sent back', async () => {
  const { open } = await start();
  expect(await echo(open('/echo/a'))).toBe('a:hi');
  const browser = open('/echo/b', {}, [`headrace.bearer.${Buffer.from('r+/=').toString('base64url')}`, 'headrace.v1']);
  expect(await echo(browser)).toBe('b:hi');
  expect(browser.protocol).toBe('headrace.v1');
});

test('a handshake is refused as any request is', async () => {
  const { open, port } = await start();
  expect(await refusal(open('/echo/a?token=r%2B%2F%3D', {}))).toEqual([401, 'unauthorized']);
  expect(await refusal(open('/echo/a', { headers: { authorization: 'Bearer i' } }))).toEqual([403, 'forbidden']);
  expect(await refusal(open('/echo/missing'))).toEqual([404, 'not-found']);
  expect((await fetch(`http://127.0.0.1:${port}/echo/a`, READ)).status).toBe(426);
  const local = await start(loopbackGuard);
  expect(await refusal(local.open('/echo/a', { origin: 'https://elsewhere.example' }))).toEqual([403, 'forbidden']);
});

test('an error after the handshake is a message and a close, and so is a message that is too long', async () => {
  const { open } = await start();
  const late = open('/echo/late');
  const [[message], [code]] = (await Promise.all([once(late, 'message'), once(late, 'close')])) as [[Buffer], [number]];
  expect([JSON.parse(String(message)), code]).toMatchObject([{ type: 'error', code: 'bad-query' }, 1008]);
  const long = open('/echo/a');
  await once(long, 'open');
  long.send('x'.repeat(17));
  expect((await once(long, 'close'))[0]).toBe(1009);
});

test('a closing server tells its sockets that it is going away', async () => {
  const { open, close } = await start();
  const socket = open('/echo/a');
  await echo(socket);
  const closed = once(socket, 'close');
  await close();
  expect((await closed)[0]).toBe(1001);
});

test('a POST that offers HTTP/2, as Java sends it, keeps its body', async () => {
  const { port } = await start();
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
  const post = request({ host: '127.0.0.1', port, path: '/body', method: 'POST', headers }).end('a,b');
  expect(await json(((await once(post, 'response')) as [IncomingMessage])[0])).toBe('a,b');
});
