/** A loopback proxy in front of one Cassandra node, which can go away, fall silent, and lose a request or its answer. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

export type ProxyState = 'up' | 'down' | 'silent';

/** Strikes the next request that holds `marker`, and then hangs up. */
export interface Trap {
  marker: string;
  loses: 'request' | 'answer';
  /** Runs once the node has answered, while the client still waits. */
  meanwhile?: () => Promise<unknown>;
}

export interface CassandraProxy {
  address: string;
  /** Cleared when it has struck. */
  trap?: Trap;
  /** All that clients have sent, as Latin-1. */
  heard: string;
  /** A connection that has been silent stays so, as when a firewall has forgotten it. */
  set(state: ProxyState): void;
  close(): Promise<void>;
}

export async function startCassandraProxy(node: string): Promise<CassandraProxy> {
  const [host, port] = node.split(':');
  const links = new Set<{ client: Socket; silent: boolean }>();
  let state: ProxyState = 'up';

  const server = createServer({ noDelay: true }, (client) => {
    if (state === 'down') return void client.destroy();
    const upstream = connect({ host, port: Number(port), noDelay: true });
    const link = { client, silent: state === 'silent' };
    let struck: Trap | undefined;
    links.add(link);
    for (const socket of [client, upstream]) {
      socket.on('error', () => undefined).on('close', () => [client, upstream].forEach((one) => one.destroy()));
    }
    client.on('data', (bytes: Buffer) => {
      proxy.heard += bytes.toString('latin1');
      if (proxy.trap && bytes.includes(proxy.trap.marker)) [struck, proxy.trap] = [proxy.trap, undefined];
      if (struck?.loses === 'request') client.destroy();
      else if (!link.silent) upstream.write(bytes);
    });
    upstream.on('data', async (bytes: Buffer) => {
      if (link.silent) return;
      if (!struck) return void client.write(bytes);
      // Events of the node have a negative stream id, and are not the answer.
      if (bytes.readInt16BE(2) < 0) return;
      link.silent = true;
      await struck.meanwhile?.();
      client.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const proxy: CassandraProxy = {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    heard: '',
    set(next) {
      state = next;
      for (const link of links) {
        if (next === 'down') link.client.destroy();
        if (next === 'silent') link.silent = true;
      }
    },
    async close() {
      proxy.set('down');
      await once(server.close(), 'close');
    },
  };
  return proxy;
}
