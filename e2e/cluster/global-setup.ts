/** Starts a cluster with the CRDs in it. The user's own kubeconfig is never read. */
import type { TestProject } from 'vitest/node';
import { prepareCluster } from './chart.ts';
import type { Cluster, StartedCluster } from './cluster.ts';
import { startDockerFree } from './docker-free.ts';
import { useExisting } from './existing.ts';
import { dockerAnswers, startKind } from './kind.ts';

declare module 'vitest' {
  interface ProvidedContext {
    cluster: Cluster;
  }
}

const STARTS = new Map<string, () => Promise<StartedCluster>>([
  ['kind', startKind],
  ['docker-free', startDockerFree],
  ['existing', useExisting],
]);

export default async function setUp(project: TestProject): Promise<() => Promise<void>> {
  const choice = process.env.HEADRACE_E2E_CLUSTER || ((await dockerAnswers()) ? 'kind' : 'docker-free');
  const start = STARTS.get(choice);
  if (!start) throw new Error(`HEADRACE_E2E_CLUSTER is "${choice}". Choose from: ${[...STARTS.keys()].join(', ')}.`);
  console.error(`e2e: using the ${choice} cluster`);

  const { cluster, close } = await start();
  await prepareCluster(cluster).catch(async (error: unknown) => {
    await close();
    throw error;
  });
  project.provide('cluster', cluster);
  return close;
}
