/** Why a pod does not run, in the words of Kubernetes. So the operator need not be allowed to read users' Secrets. */
import type { Finding } from './findings.ts';
import type { Pod, Termination } from './kubernetes/objects.ts';

const MORE_MEMORY = 'raise podTemplate.resources.';
const LONGEST_LAST_WORDS = 500;
/** One restart is recovery. */
const RESTARTS_OF_A_LOOP = 2;

function unscheduled({ status }: Pod): string | undefined {
  return status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False')?.message;
}

/** What keeps a pod from starting. Undefined for one that runs, has ended, or is merely on its way. */
export function obstacleOf(pod: Pod | undefined): string | undefined {
  if (pod?.status?.phase !== 'Pending' || pod.metadata.deletionTimestamp) return undefined;
  const { initContainerStatuses = [], containerStatuses = [] } = pod.status;
  const waits = [...initContainerStatuses, ...containerStatuses].map(({ state }) => state?.waiting?.message);
  return unscheduled(pod) ?? waits.find(Boolean) ?? pod.mountFailure;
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

/** The kernel ends a pod at its limit, and Node ends itself when its heap is full. */
function ranOutOfMemory({ reason, message = '' }: Termination): boolean {
  return reason === 'OOMKilled' || /heap out of memory|JavaScript (OOM|out of memory)/.test(message);
}

/** The last line of the log. Where Node has printed an error's stack, it is the line that names the error. */
function lastWordsOf({ message = '' }: Termination): string | undefined {
  const lines = message.trim().split('\n');
  const hasStack = /^Node\.js v\d/.test(lines.at(-1)!);
  const line = hasStack ? lines.findLast((text) => /^\w*Error\b/.test(text)) : lines.at(-1);
  return line?.slice(0, LONGEST_LAST_WORDS) || undefined;
}

/** How the last of the pods that failed ended, and the last line that it logged. */
export function lastFailure(pods: Pod[]): { ending: string; lastWords?: string } | undefined {
  const last = pods
    .flatMap(({ status }) => status?.containerStatuses?.[0]?.state?.terminated ?? [])
    .filter(({ exitCode }) => exitCode !== 0)
    .sort((a, b) => (a.finishedAt ?? '').localeCompare(b.finishedAt ?? ''))
    .at(-1);
  if (!last) return undefined;
  if (ranOutOfMemory(last)) return { ending: `Its last pod ran out of memory: ${MORE_MEMORY}` };
  return { ending: `Its last pod ended with status ${last.exitCode}.`, lastWords: lastWordsOf(last) };
}

function crashOf({ metadata, status }: Pod): Finding | undefined {
  const { ready, restartCount = 0, state, lastState } = status?.containerStatuses?.[0] ?? {};
  const ended = state?.terminated ?? lastState?.terminated;
  if (!ended || ready || metadata.deletionTimestamp || status?.phase !== 'Running') return undefined;
  if (ranOutOfMemory(ended))
    return { reason: 'OutOfMemory', message: `Pod ${metadata.name} ran out of memory: ${MORE_MEMORY}` };
  if (restartCount + (state?.running ? 0 : 1) < RESTARTS_OF_A_LOOP) return undefined;
  const words = lastWordsOf(ended);
  const message = `Pod ${metadata.name} keeps ending, with status ${ended.exitCode}.`;
  return { reason: 'CrashLoop', message: words ? `${message} Its last words: ${words}` : message };
}

function hindranceOf(pod: Pod): Finding | undefined {
  const obstacle = obstacleOf(pod);
  if (obstacle === undefined) return crashOf(pod);
  const cause = pod.status?.containerStatuses?.[0]?.state?.waiting?.reason ?? '';
  const reason = unscheduled(pod) ? 'Unschedulable' : /Image/.test(cause) ? 'ImageUnavailable' : 'PodBlocked';
  return missingIn(obstacle) ?? { reason, message: `Pod ${pod.metadata.name} cannot start: ${obstacle}` };
}

function byName(pods: Pod[]): Pod[] {
  return pods.toSorted((a, b) => a.metadata.name.localeCompare(b.metadata.name));
}

/** What is wrong with the first of a Deployment's pods that cannot run. */
export function podTrouble(pods: Pod[]): Finding | undefined {
  return byName(pods).map(hindranceOf).find(Boolean);
}

/** For pods that run again, so that a restart is not forgotten as soon as it has helped. */
export function restartNote(pods: Pod[]): string | undefined {
  for (const { metadata, status } of byName(pods)) {
    const ended = status?.containerStatuses?.[0]?.lastState?.terminated;
    if (!ended || metadata.deletionTimestamp) continue;
    const how = ranOutOfMemory(ended) ? 'ran out of memory' : `ended with status ${ended.exitCode}`;
    return `Pod ${metadata.name} ${how} at ${ended.finishedAt}, and was restarted.`;
  }
  return undefined;
}
