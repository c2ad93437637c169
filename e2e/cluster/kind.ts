/** A kind cluster with a kubeconfig of its own, and with Kafka and Cassandra in it from their official images. */
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run, runAloud, runTool, type Cluster, type StartedCluster } from './cluster.ts';

const IMAGE = { repository: 'localhost/headrace', tag: 'e2e', pullPolicy: 'Never' } as const;

export function dockerAnswers(): Promise<boolean> {
  return run(['docker', 'version', '--format={{.Server.Version}}']).then(
    (version) => version.trim() !== '',
    () => false,
  );
}

async function checkTools(): Promise<void> {
  for (const tool of ['kind', 'kubectl', 'helm']) {
    await run([tool, '--help']).catch((cause: unknown) => {
      throw new Error(`The tests need ${tool} on the PATH. Install it, or set HEADRACE_E2E_CLUSTER=docker-free.`, {
        cause,
      });
    });
  }
}

export async function startKind(): Promise<StartedCluster> {
  await checkTools();
  const image = `${IMAGE.repository}:${IMAGE.tag}`;
  await runAloud(['docker', 'build', '--tag', image, '.']);
  const folder = await mkdtemp(join(tmpdir(), 'headrace-kind-'));
  const cluster: Cluster = {
    kubeconfig: join(folder, 'kubeconfig'),
    tools: { kubectl: ['kubectl'], helm: ['helm'] },
    image: IMAGE,
    kafka: 'kafka.backends.svc.cluster.local:9092',
    cassandra: 'cassandra.backends.svc.cluster.local:9042',
  };
  const name = `--name=headrace-${randomBytes(4).toString('hex')}`;
  const close = async (): Promise<void> => {
    await runAloud(['kind', 'delete', 'cluster', name, `--kubeconfig=${cluster.kubeconfig}`]);
    await rm(folder, { recursive: true, force: true });
  };
  try {
    await runAloud(['kind', 'create', 'cluster', name, `--kubeconfig=${cluster.kubeconfig}`, '--wait=3m']);
    await runTool(cluster, 'kubectl', ['apply', '--filename=e2e/cluster/backends.yaml']);
    await runAloud(['kind', 'load', 'docker-image', image, name]);
    const available = ['wait', '--for=condition=Available', 'deployments', '--all', '--timeout=10m'];
    await runTool(cluster, 'kubectl', [...available, '--namespace=backends']);
    return { cluster, close };
  } catch (error) {
    await close();
    throw error;
  }
}
