/** The one release of the chart that the tests share. */
import { setTimeout as delay } from 'node:timers/promises';
import { runTool, type Cluster } from './cluster.ts';

export const CHART = 'helm/headrace';
export const OPERATOR_NAMESPACE = 'headrace-e2e';
const RELEASE = 'headrace';

export const OPERATOR_PODS = [`--namespace=${OPERATOR_NAMESPACE}`, '--selector=app.kubernetes.io/component=operator'];
/** In each namespace, where the backends are secured. */
export const LOGIN_SECRET = 'backend-login';

interface Values {
  kafka?: object;
  cassandra?: object;
  [name: string]: unknown;
}

/** Installs or upgrades, and resolves when the operators of these values are the only ones. */
export async function installChart(cluster: Cluster, { kafka, cassandra, ...overrides }: Values = {}): Promise<void> {
  const access = cluster.security && { secretName: LOGIN_SECRET };
  const values = {
    image: cluster.image,
    kafka: { brokers: cluster.kafka, ...access, ...kafka },
    cassandra: { contactPoints: [cluster.cassandra], ...access, ...cassandra },
    operator: { replicas: 1 },
    ...overrides,
  };
  const namespace = `--namespace=${OPERATOR_NAMESPACE}`;
  const upgrade = ['upgrade', '--install', RELEASE, CHART, namespace, '--values=-'];
  await runTool(cluster, 'helm', upgrade, JSON.stringify(values));
  await operatorRolledOut(cluster);
}

async function operatorRolledOut(cluster: Cluster): Promise<void> {
  const operator = ['deployment/headrace-operator', `--namespace=${OPERATOR_NAMESPACE}`];
  await runTool(cluster, 'kubectl', ['rollout', 'status', ...operator, '--timeout=4m']);
  const stopping = '--output=jsonpath={.items[*].metadata.deletionTimestamp}';
  while (await runTool(cluster, 'kubectl', ['get', 'pods', ...OPERATOR_PODS, stopping])) await delay(250);
}

export async function restartOperator(cluster: Cluster): Promise<void> {
  const operator = ['deployment/headrace-operator', `--namespace=${OPERATOR_NAMESPACE}`];
  await runTool(cluster, 'kubectl', ['rollout', 'restart', ...operator]);
  await operatorRolledOut(cluster);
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
