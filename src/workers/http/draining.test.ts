import { once } from 'node:events';
import { Agent, get, type IncomingMessage } from 'node:http';
import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { listen } from './server.ts';

const drain = vi.hoisted(() => ({ end: () => {} }));
vi.mock('node:timers/promises', () => ({ setTimeout: () => new Promise<void>((resolve) => (drain.end = resolve)) }));

test('a closing server still answers on a kept-alive connection, and tells the client to leave it', async () => {
  const options = { host: '127.0.0.1', port: 0, routes: [], guard: () => {}, logger: pino({ enabled: false }) };
  const server = await listen({ ...options, drainMillis: 1 });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  async function ask() {
    const request = get({ host: options.host, port: server.port, path: '/readyz', agent });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    await once(response.resume(), 'close');
    return [response.statusCode, response.headers.connection, request.reusedSocket];
  }

  expect(await ask()).toEqual([200, 'keep-alive', false]);
  const closed = server.close();
  expect(await ask()).toEqual([200, 'close', true]);
  drain.end();
  await closed;
});
