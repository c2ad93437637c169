/** Releases of the chart. Each test namespace has one that watches it alone, so that test files can run side by side. */
import { setTimeout as delay } from 'node:timers/promises';
import { runTool, type Cluster } from './cluster.ts';

export const CHART = 'helm/headrace';
export const OPERATOR_NAMESPACE = 'headrace-e2e';
/** In each namespace, where the backends are secured. */
export const LOGIN_SECRET = 'backend-login';

const IN_ITS_NAMESPACE = `--namespace=${OPERATOR_NAMESPACE}`;

export interface Values {
  kafka?: object;
  cassandra?: object;
  [name: string]: unknown;
}

export class Release {
  readonly name: string;
  /** Of its Deployment, service account and Lease. */
  readonly operator: string;
  /** The flags of kubectl that pick its pods. */
  readonly pods: string[];
  readonly #cluster: Cluster;
  readonly #watched: string | undefined;

  /** Without a namespace it is the default install, which watches all and owns the CRDs. No other may run beside it. */
  constructor(cluster: Cluster, watched?: string) {
    this.#cluster = cluster;
    this.#watched = watched;
    this.name = watched ? `headrace-${watched}` : 'headrace';
    this.operator = `${this.name}-operator`;
    this.pods = [IN_ITS_NAMESPACE, `--selector=app.kubernetes.io/instance=${this.name}`];
  }

  /** Installs or upgrades, and resolves when the operators of these values are the only ones. */
  async install({ kafka, cassandra, ...overrides }: Values = {}): Promise<void> {
    const cluster = this.#cluster;
    const access = cluster.security && { secretName: LOGIN_SECRET };
    const values = {
      image: cluster.image,
      kafka: { brokers: cluster.kafka, ...access, ...kafka },
      cassandra: { contactPoints: [cluster.cassandra], ...access, ...cassandra },
      // The node has few cores, and the scheduler must find room for the pods of several tests.
      workers: { cpuRequest: '10m' },
      operator: { replicas: 1, resources: { requests: { cpu: '10m' } } },
      ...(this.#watched && { watchNamespaces: [this.#watched], crds: { install: false } }),
      ...overrides,
    };
    const upgrade = ['upgrade', '--install', this.name, CHART, IN_ITS_NAMESPACE, '--values=-'];
    await runTool(
      cluster,
      'helm',
      [...upgrade, ...(this.#watched ? [] : ['--take-ownership'])],
      JSON.stringify(values),
    );
    await this.#rolledOut();
  }

  async restart(): Promise<void> {
    await runTool(this.#cluster, 'kubectl', ['rollout', 'restart', `deployment/${this.operator}`, IN_ITS_NAMESPACE]);
    await this.#rolledOut();
  }

  async uninstall(...flags: string[]): Promise<void> {
    await runTool(this.#cluster, 'helm', ['uninstall', this.name, IN_ITS_NAMESPACE, '--ignore-not-found', ...flags]);
  }

  async #rolledOut(): Promise<void> {
    const kubectl = (words: string[]): Promise<string> => runTool(this.#cluster, 'kubectl', words);
    await kubectl(['rollout', 'status', `deployment/${this.operator}`, IN_ITS_NAMESPACE, '--timeout=4m']).catch(
      async (cause: unknown) => {
        throw new Error(await kubectl(['logs', ...this.pods, '--tail=40']).catch(String), { cause });
      },
    );
    const stopping = '--output=jsonpath={.items[*].metadata.deletionTimestamp}';
    while (await kubectl(['get', 'pods', ...this.pods, stopping])) await delay(500);
  }
}

/** The API server refuses any pod in it that falls short of the restricted Pod Security level. */
export function restrictedNamespace(name: string): string {
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  return JSON.stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
}

/** What every release needs. */
export async function prepareCluster(cluster: Cluster): Promise<void> {
  await runTool(cluster, 'kubectl', ['apply', '--filename=-'], restrictedNamespace(OPERATOR_NAMESPACE));
  const definitions = `--filename=${CHART}/templates/crds`;
  // They must fit a plain apply, but the default install can take them over only from its own field manager.
  await runTool(cluster, 'kubectl', ['apply', definitions, '--dry-run=server']);
  const policy = `--filename=${CHART}/templates/spark-policy.yaml`;
  await runTool(cluster, 'kubectl', ['apply', definitions, policy, '--server-side', '--field-manager=helm']);
  await runTool(cluster, 'kubectl', ['wait', definitions, '--for=condition=Established']);
}
