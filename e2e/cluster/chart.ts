/** The one release of the chart that the tests share. */
import { runTool, type Cluster } from './cluster.ts';

export const CHART = 'helm/headrace';
export const OPERATOR_NAMESPACE = 'headrace-e2e';
const RELEASE = 'headrace';

/** Installs or upgrades, and resolves when the operator of these values is the only one. */
export async function installChart(cluster: Cluster, overrides: object = {}): Promise<void> {
  const values = {
    image: cluster.image,
    kafka: { brokers: cluster.kafka },
    cassandra: { contactPoints: [cluster.cassandra] },
    ...overrides,
  };
  const namespace = `--namespace=${OPERATOR_NAMESPACE}`;
  const upgrade = ['upgrade', '--install', RELEASE, CHART, namespace, '--values=-'];
  await runTool(cluster, 'helm', upgrade, JSON.stringify(values));
  await runTool(cluster, 'kubectl', ['rollout', 'status', 'deployment/headrace-operator', namespace, '--timeout=4m']);
}

export async function restartOperator(cluster: Cluster): Promise<void> {
  const operator = ['deployment/headrace-operator', `--namespace=${OPERATOR_NAMESPACE}`];
  await runTool(cluster, 'kubectl', ['rollout', 'restart', ...operator]);
  await runTool(cluster, 'kubectl', ['rollout', 'status', ...operator, '--timeout=4m']);
}

export async function uninstallChart(cluster: Cluster): Promise<void> {
  const namespace = `--namespace=${OPERATOR_NAMESPACE}`;
  await runTool(cluster, 'helm', [
    'uninstall',
    RELEASE,
    namespace,
    '--ignore-not-found',
    '--cascade=foreground',
    '--wait',
  ]);
}

/** The API server refuses any pod in it that falls short of the restricted Pod Security level. */
export function restrictedNamespace(name: string): string {
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  return JSON.stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
}
