/** Lets a test file stop and start the backends, which belong to the process of the global set-up. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Services } from '../services/services.ts';

export async function serveBackendSwitch(services: Services): Promise<{ url: string; close: () => Promise<void> }> {
  const server = createServer((request, response) => {
    const [, backend, action] = /^\/(kafka|cassandra)\/(stop|start)$/.exec(request.url ?? '') ?? [];
    if (!backend) return void response.writeHead(404).end();
    services[backend as 'kafka' | 'cassandra'][action as 'stop' | 'start']().then(
      () => response.end(),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: async () => void (await once(server.close(), 'close')),
  };
}
