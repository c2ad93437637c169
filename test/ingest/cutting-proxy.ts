/** A TCP proxy to a loopback port, which can break connections and counts what passes. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

export async function cuttingProxy(target: number) {
  const sockets = new Set<Socket>();
  const state = {
    port: 0,
    /** Each connection is reset once the server has sent this much on it. */
    cutAfter: Infinity,
    isDown: false,
    cuts: 0,
    received: 0,
    cutAll: () => sockets.forEach((socket) => socket.destroy()),
  };
  const proxy = createServer({ noDelay: true }, (client) => {
    if (state.isDown) return client.destroy();
    const server = connect({ port: target, host: '127.0.0.1', noDelay: true });
    for (const socket of [client, server]) {
      sockets.add(socket.on('error', () => undefined));
      socket.on('close', () => (sockets.delete(socket), server.destroy(), client.end()));
    }
    client.pipe(server).pipe(client);
    server.on('data', ({ length }: Buffer) => {
      state.received += length;
      if (server.bytesRead < state.cutAfter || server.destroyed) return;
      state.cuts++;
      server.destroy();
    });
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  state.port = (proxy.address() as AddressInfo).port;
  onTestFinished(() => (state.cutAll(), void proxy.close()));
  return state;
}
