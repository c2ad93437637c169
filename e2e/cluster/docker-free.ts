/** A cluster made of Linux namespaces, with Kafka and Cassandra from their jars on its network, both secured. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { cacheFolder } from '../services/cache.ts';
import { startSecuredServices } from '../services/secured.ts';
import { serveBackendSwitch } from './backend-switch.ts';
import { REPOSITORY, runAloud, type StartedCluster } from './cluster.ts';

/** It exists only in the cluster's own network namespace. */
const NODE_IP = '10.200.0.1';
const IMAGE = { repository: 'localhost/headrace', tag: 'e2e', pullPolicy: 'Never' } as const;
const START_MILLIS = 300_000;

interface Node {
  /** Runs the rest of a command on the cluster's network. */
  enter: string[];
  stop(): Promise<void>;
}

function script(name: string): string {
  return join(REPOSITORY, 'e2e/cluster', name);
}

/** The node ends when its standard input does, so it cannot outlive this process. */
async function startNode(state: string): Promise<Node> {
  const child = spawn(script('start.sh'), [state, NODE_IP], { env: { ...process.env, HEADRACE_CACHE: cacheFolder() } });
  const output = text(child.stderr);
  const ended = once(child, 'exit');
  const stop = async (): Promise<void> => {
    child.stdin.end();
    await ended;
  };
  const overdue = setTimeout(() => child.stdin.end(), START_MILLIS);
  const ready = await Promise.race([once(child.stdout, 'data').then(() => true), ended.then(() => false)]);
  clearTimeout(overdue);
  if (!ready) {
    const kubelet = await readFile(join(state, 'logs/kubelet.log'), 'utf8').catch(() => '');
    throw new Error(`The cluster did not start.\n${await output}\n${kubelet.slice(-4000)}`);
  }
  return { enter: ['nsenter', '--net', `--target=${child.pid}`], stop };
}

export async function startDockerFree(): Promise<StartedCluster> {
  const env = { HEADRACE_CACHE: cacheFolder() };
  await runAloud([script('install.sh')], env);
  const state = await mkdtemp(cacheFolder('cluster-'));
  const undo = [() => rm(state, { recursive: true, force: true })];
  const close = async (): Promise<void> => {
    for (const step of undo) await step();
  };
  try {
    await chmod(state, 0o755);
    await runAloud([script('build-image.sh'), `${IMAGE.repository}:${IMAGE.tag}`, join(state, 'image.tar')], env);
    const { enter, stop } = await startNode(state);
    undo.unshift(stop);
    const services = await startSecuredServices({ host: NODE_IP, prefix: enter });
    undo.unshift(() => services.close());
    const tools = {
      kubectl: [...enter, cacheFolder('bin/kubectl'), `--cache-dir=${join(state, 'kubectl')}`],
      helm: [...enter, cacheFolder('bin/helm')],
    };
    const backendSwitch = await serveBackendSwitch(services);
    undo.unshift(backendSwitch.close);
    const cluster = {
      kubeconfig: join(state, 'kubeconfig'),
      tools,
      image: IMAGE,
      kafka: services.listeners.saslTls,
      cassandra: services.cassandra.address,
      security: { authority: services.certificates.authority, openKafka: services.kafka.address },
      node: {
        enter,
        ctr: ['ctr', `--address=${join(state, 'host/run/containerd/containerd.sock')}`, '--namespace=k8s.io'],
      },
      backendSwitch: backendSwitch.url,
    };
    return { cluster, close };
  } catch (error) {
    await close();
    throw error;
  }
}
