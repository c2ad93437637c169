/** Lets pods reach a server of the test's own. The node has its own network, so a Unix socket carries the bytes across. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { scratch } from '../test/support/command.ts';

const ON_THE_NODE = `
  const net = require('node:net');
  const [host, path] = process.argv.slice(1);
  const server = net.createServer((pod) => {
    const test = net.connect(path);
    for (const end of [pod, test]) end.on('error', () => (pod.destroy(), test.destroy()));
    pod.pipe(test).pipe(pod);
  });
  server.listen(0, host, () => console.log(server.address().port));`;

/** `port` is on loopback. Gives where pods find it. */
export async function relayToPods(port: number): Promise<{ host: string; port: number }> {
  const { node, cassandra } = inject('cluster');
  const [host, path] = [cassandra.split(':')[0]!, join(scratch(), 'relay')];
  const here = createServer((relayed) => {
    const server = connect(port, '127.0.0.1');
    for (const end of [relayed, server]) end.on('error', () => (relayed.destroy(), server.destroy()));
    relayed.pipe(server).pipe(relayed);
  });
  await once(here.listen(path), 'listening');
  const [program, ...words] = [...node!.enter, process.execPath, '-e', ON_THE_NODE, host, path];
  const child = spawn(program!, words, { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => (child.kill(), void here.close()));
  return { host, port: Number(String((await once(child.stdout, 'data'))[0])) };
}
