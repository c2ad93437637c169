/** Runs a Java server as a child that cannot outlive this process. */
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, open, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { accepts } from './ports.ts';
import { START_MILLIS, type Service } from './service.ts';

export interface JavaServer {
  name: string;
  folder: string;
  host: string;
  port: number;
  prefix: string[];
  command: string[];
}

/**
 * The shell becomes the server, and leaves a watcher on its standard input. A line there names a signal to send, and
 * the end of input kills it. The system ends that input however this process dies, and it reaches through any prefix.
 */
const LEASH =
  'exec 3<&0; (while read -r signal; do kill -s "$signal" $$; done; kill -s KILL $$) <&3 >/dev/null 2>&1 & exec "$@" </dev/null 3<&-';
const PROBE = 'require("node:net").connect(Number(process.argv[2]), process.argv[1], () => process.exit())';

/** A new folder for one server's settings, data and output. */
export async function serverFolder(name: string, prefix: string[]): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), `headrace-${name}-`));
  // A prefix may run the server as another user.
  if (prefix.length > 0) await chmod(folder, 0o777);
  return folder;
}

export async function runThrough(prefix: string[], command: string[]): Promise<void> {
  const [file, ...args] = [...prefix, ...command];
  await promisify(execFile)(file!, args);
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}

async function isListening({ host, port, prefix }: JavaServer): Promise<boolean> {
  if (prefix.length === 0) return accepts(host, port);
  return runThrough(prefix, [process.execPath, '-e', PROBE, host, String(port)]).then(
    () => true,
    () => false,
  );
}

async function end(child: ChildProcess | undefined, signal: 'TERM' | 'KILL'): Promise<void> {
  if (!child || !isRunning(child)) return;
  child.stdin?.write(`${signal}\n`);
  await once(child, 'exit');
}

/** Both servers open their client port last, so a port that accepts is a server that is ready. */
async function launch(server: JavaServer): Promise<ChildProcess> {
  const outputFile = join(server.folder, 'output.log');
  const output = await open(outputFile, 'a');
  const [file, ...args] = [...server.prefix, 'sh', '-c', LEASH, server.name, ...server.command];
  const child = spawn(file!, args, { cwd: server.folder, stdio: ['pipe', output.fd, output.fd] });
  child.stdin?.on('error', () => undefined);
  await once(child, 'spawn').finally(() => output.close());

  const deadline = Date.now() + START_MILLIS;
  while (isRunning(child) && Date.now() < deadline) {
    if (await isListening(server)) return child;
    await delay(server.prefix.length === 0 ? 100 : 1000);
  }
  await end(child, 'KILL');
  const lastWords = (await readFile(outputFile, 'utf8')).slice(-4000);
  throw new Error(`${server.name} did not start on ${server.host}:${server.port}. ${outputFile} ends:\n${lastWords}`);
}

export async function startJavaService(server: JavaServer): Promise<Service> {
  let child = await launch(server);
  return {
    address: `${server.host}:${server.port}`,
    stop: () => end(child, 'TERM'),
    kill: () => end(child, 'KILL'),
    async start() {
      if (!isRunning(child)) child = await launch(server);
    },
    async close() {
      await end(child, 'KILL');
      await rm(server.folder, { recursive: true, force: true });
    },
  };
}
