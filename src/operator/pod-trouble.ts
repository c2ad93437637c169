/** Why a pod does not run, in the words of Kubernetes. So the operator need not be allowed to read users' Secrets. */
import type { Finding } from './findings.ts';
import type { Pod } from './kubernetes/objects.ts';

/** What keeps a pod from starting. Undefined for one that runs, has ended, or is merely on its way. */
export function obstacleOf(pod: Pod | undefined): string | undefined {
  if (pod?.status?.phase !== 'Pending' || pod.metadata.deletionTimestamp) return undefined;
  const { conditions = [], containerStatuses = [] } = pod.status;
  const unscheduled = conditions.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  return unscheduled?.message ?? containerStatuses[0]?.state?.waiting?.message;
}

function missingIn(obstacle: string): Finding | undefined {
  const [, claim] = /persistentvolumeclaim "([^"]+)" not found/.exec(obstacle) ?? [];
  if (claim) {
    const message = `There is no PersistentVolumeClaim ${claim} in this namespace. Pods start once it is made.`;
    return { reason: 'ClaimMissing', message };
  }
  const [, secret] = /secret "([^"]+)" not found/.exec(obstacle) ?? [];
  if (secret) {
    const message = `There is no Secret ${secret} in this namespace. Pods start once it is made.`;
    return { reason: 'SecretMissing', message };
  }
  const [, key, holder] = /couldn't find key (\S+) in Secret [^/]+\/(\S+)/.exec(obstacle) ?? [];
  if (!key) return undefined;
  return { reason: 'SecretMissing', message: `The Secret ${holder} has no key ${key}. Pods start once it is added.` };
}

/** A missing claim or Secret replaces the finding, and any other obstacle is added to its message. */
export function withObstacle(finding: Finding, pods: Pod[]): Finding {
  const obstacles = pods.flatMap((pod) => obstacleOf(pod) ?? []).sort();
  const missing = obstacles.map(missingIn).find(Boolean);
  if (missing || obstacles.length === 0) return missing ?? finding;
  return { ...finding, message: `${finding.message} A pod cannot start: ${obstacles[0]}` };
}

/** How the last of the pods that failed ended, and the last line that it logged. */
export function lastFailure(pods: Pod[]): { ending: string; lastWords?: string } | undefined {
  const last = pods
    .flatMap(({ status }) => status?.containerStatuses?.[0]?.state?.terminated ?? [])
    .filter(({ exitCode }) => exitCode !== 0)
    .sort((a, b) => (a.finishedAt ?? '').localeCompare(b.finishedAt ?? ''))
    .at(-1);
  if (!last) return undefined;
  const ending =
    last.reason === 'OOMKilled'
      ? 'Its last pod ran out of memory: raise podTemplate.resources.'
      : `Its last pod ended with status ${last.exitCode}.`;
  return { ending, lastWords: last.message?.trim().split('\n').at(-1) };
}
