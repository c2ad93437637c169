/** A cluster that the user names, for the tests to install into. It should be a disposable one without Headrace. */
import { resolve } from 'node:path';
import type { Cluster, StartedCluster } from './cluster.ts';

function needed(variable: string, meaning: string): string {
  const value = process.env[variable];
  if (!value) throw new Error(`With HEADRACE_E2E_CLUSTER=existing, set ${variable} to ${meaning}.`);
  return value;
}

export function useExisting(): Promise<StartedCluster> {
  const kubeconfig = resolve(needed('HEADRACE_E2E_KUBECONFIG', "the cluster's kubeconfig"));
  const image = needed('HEADRACE_E2E_IMAGE', 'the REPOSITORY:TAG of an image built from this checkout');
  const [, repository, tag] = /^(.+):([^:/]+)$/.exec(image) ?? [];
  if (!repository || !tag) throw new Error(`HEADRACE_E2E_IMAGE is "${image}", which is not REPOSITORY:TAG.`);
  const cluster: Cluster = {
    kubeconfig,
    tools: { kubectl: ['kubectl'], helm: ['helm'] },
    image: { repository, tag, pullPolicy: 'IfNotPresent' },
    kafka: needed('HEADRACE_E2E_KAFKA', 'the HOST:PORT at which pods reach Kafka'),
    cassandra: needed('HEADRACE_E2E_CASSANDRA', 'the HOST:PORT at which pods reach Cassandra'),
  };
  return Promise.resolve({ cluster, close: () => Promise.resolve() });
}
