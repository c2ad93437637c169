/** A cluster for the tests, and how to run kubectl and helm against it and no other. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));

/** Plain data, since it passes from the global set-up to each test file. */
export interface Cluster {
  kubeconfig: string;
  /** The words that start each tool. */
  tools: { kubectl: string[]; helm: string[] };
  image: { repository: string; tag: string; pullPolicy: 'Never' | 'IfNotPresent' };
  /** HOST:PORT, as pods reach them. */
  kafka: string;
  cassandra: string;
  /** Where the backends want TLS and a login: the authority, in PEM, and a listener of Kafka's that is open to all. */
  security?: { authority: string; openKafka: string };
  /** Where the tests can get at the node: the words that run a command on its network, and those that run ctr. */
  node?: { enter: string[]; ctr: string[] };
  /** A URL that takes POST /kafka/stop, /cassandra/start and the like. */
  backendSwitch?: string;
}

export interface StartedCluster {
  cluster: Cluster;
  close(): Promise<void>;
}

export interface RunOptions {
  input?: string | Buffer;
  env?: NodeJS.ProcessEnv;
}

/** Resolves with standard output. A failure's message holds standard error. */
export async function run([file = '', ...args]: string[], { input, env }: RunOptions = {}): Promise<string> {
  const child = spawn(file, args, { cwd: REPOSITORY, env: { ...process.env, ...env } });
  // A command that fails early does not read its input, and its own message says more than EPIPE.
  child.stdin.on('error', () => undefined).end(input);
  const [output, errors, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  if (status !== 0) throw new Error(`${errors.trim() || output.trim()}\n(${[file, ...args].join(' ').slice(0, 300)})`);
  return output;
}

/** For long work, whose output is its progress. */
export async function runAloud([file = '', ...args]: string[], env?: NodeJS.ProcessEnv): Promise<void> {
  const child = spawn(file, args, { cwd: REPOSITORY, env: { ...process.env, ...env }, stdio: ['ignore', 2, 2] });
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`${[file, ...args].join(' ')} ended with status ${status}.`);
}

export function runTool(
  { tools, kubeconfig }: Pick<Cluster, 'tools' | 'kubeconfig'>,
  tool: keyof Cluster['tools'],
  args: string[],
  input?: string | Buffer,
): Promise<string> {
  // As a flag, a kubeconfig that is missing is an error. As a variable, it would leave the tools to their defaults.
  const env = { HELM_KUBEAPISERVER: undefined, HELM_KUBECONTEXT: undefined, HELM_KUBETOKEN: undefined };
  return run([...tools[tool], `--kubeconfig=${kubeconfig}`, ...args], { input, env });
}
