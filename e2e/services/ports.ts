import { randomInt } from 'node:crypto';
import { connect, createServer } from 'node:net';

/** Below the range that systems give to outgoing connections, so none takes the port while its service is stopped. */
const [LOWEST_PORT, HIGHEST_PORT] = [15_000, 30_000];

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** A loopback port that nothing listens on. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(LOWEST_PORT, HIGHEST_PORT);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free loopback port from ${LOWEST_PORT} to ${HIGHEST_PORT}.`);
}

export function accepts(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, host, () => {
      socket.destroy();
      resolve(true);
    }).on('error', () => resolve(false));
  });
}
