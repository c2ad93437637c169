/** What a view with `engine: spark` needs beside its CronJob. */
import { ownedBy } from '../desired/children.ts';
import { NAME_LABEL, ROLE_LABEL } from '../desired/names.ts';
import { sparkAccount } from '../desired/spark.ts';
import type { Installation } from '../desired/workload.ts';
import { Hindrance } from '../findings.ts';
import { addressOf, type KubernetesObject, type Pod } from '../kubernetes/objects.ts';
import type { Pass } from './pass.ts';

const RBAC = 'rbac.authorization.k8s.io';

export function checkSparkIsOffered({ spark, archive }: Installation): void {
  const lack = !spark ? 'spark.enabled' : !archive ? 'archive.claimName or archive.s3' : undefined;
  if (lack) throw new Hindrance('NotAllowed', `engine: spark needs the chart's value ${lack}.`);
}

/** The operator may make these but not change them, so that it can touch no other account or binding. */
export async function ensureSparkAccount({ api, resource, installation }: Pass<'BatchView'>): Promise<void> {
  const metadata = ownedBy(resource, 'spark', sparkAccount(resource));
  const account = { apiVersion: 'v1', kind: 'ServiceAccount', metadata, automountServiceAccountToken: false } as const;
  const binding = {
    apiVersion: `${RBAC}/v1`,
    kind: 'RoleBinding',
    metadata,
    roleRef: { apiGroup: RBAC, ...installation.spark?.role },
    subjects: [{ kind: account.kind, name: metadata.name, namespace: metadata.namespace }],
  } as const;
  for (const object of [account, binding] as KubernetesObject[]) {
    if (!(await api.get(addressOf(object)))) await api.create(object);
  }
}

/** A driver that is killed deletes no executors, and its pod, which owns them, is kept for its logs. */
export async function removeLeftExecutors({ api, caches, resource }: Pass<'BatchView'>): Promise<void> {
  const pods = caches.pods(resource.metadata.namespace);
  const hasEnded = ({ status }: Pod): boolean => ['Succeeded', 'Failed'].includes(status?.phase ?? '');
  const ended = new Set(pods.filter(hasEnded).map(({ metadata }) => metadata.uid));
  for (const pod of pods) {
    const { labels = {}, ownerReferences = [], deletionTimestamp } = pod.metadata;
    const isExecutor = labels[ROLE_LABEL] === 'spark' && labels[NAME_LABEL] === resource.metadata.name;
    if (isExecutor && !deletionTimestamp && ownerReferences.some(({ uid }) => ended.has(uid))) await api.remove(pod);
  }
}
