/** A loopback proxy in front of one broker, which can fall silent, and change or lose responses. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

export const API = { produce: 0, fetch: 1, metadata: 3, findCoordinator: 10, endTxn: 26 };

export interface KafkaProxy {
  address: string;
  /** While set, connections are accepted and all that they carry is lost. */
  silent: boolean;
  /** Sees each response, and may change it in place. Returning false hangs up instead of passing it on. */
  onResponse: (apiKey: number, response: Buffer) => boolean | void;
  close(): Promise<void>;
}

function onFrames(socket: Socket, handle: (frame: Buffer) => void): void {
  let buffered = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    buffered = Buffer.concat([buffered, chunk]);
    while (buffered.length >= 4 && buffered.length >= 4 + buffered.readInt32BE()) {
      const length = 4 + buffered.readInt32BE();
      handle(buffered.subarray(0, length));
      buffered = buffered.subarray(length);
    }
  });
}

/** A broker names itself as a host followed by a 32-bit port. */
function readdress(response: Buffer, host: string, port: number, proxyPort: number): void {
  for (let at = response.indexOf(host); at >= 0; at = response.indexOf(host, at + 1)) {
    if (response.readInt32BE(at + host.length) === port) response.writeInt32BE(proxyPort, at + host.length);
  }
}

export async function startKafkaProxy(broker: string): Promise<KafkaProxy> {
  const [host, port] = [broker.split(':')[0]!, Number(broker.split(':')[1])];
  const clients = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host, port, noDelay: true });
    const asked: number[] = [];
    clients.add(client);
    for (const socket of [client, upstream]) {
      socket.on('error', () => undefined).on('close', () => [client, upstream].forEach((one) => one.destroy()));
    }
    onFrames(client, (request) => {
      if (proxy.silent) return;
      asked.push(request.readInt16BE(4));
      upstream.write(request);
    });
    onFrames(upstream, (response) => {
      const apiKey = asked.shift()!;
      if (apiKey === API.metadata || apiKey === API.findCoordinator) readdress(response, host, port, proxyPort);
      if (proxy.onResponse(apiKey, response) === false) client.destroy();
      else if (!proxy.silent) client.write(response);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxyPort = (server.address() as AddressInfo).port;
  const proxy: KafkaProxy = {
    address: `127.0.0.1:${proxyPort}`,
    silent: false,
    onResponse: () => undefined,
    async close() {
      for (const client of clients) client.destroy();
      await once(server.close(), 'close');
    },
  };
  return proxy;
}
