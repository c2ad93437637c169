/** How far a Deployment has got. */
import type { Finding } from './findings.ts';
import type { Deployment } from './kubernetes/objects.ts';
import { count } from './wording.ts';

function pods(number: number): string {
  return count(number, 'pod');
}

/** What the rollout waits for, or undefined when it is done. */
function awaited({ spec, status = {} }: Deployment): string | undefined {
  const { replicas = 0, updatedReplicas = 0, availableReplicas = 0, terminatingReplicas = 0 } = status;
  if (updatedReplicas < spec.replicas) return `${updatedReplicas} of ${pods(spec.replicas)} updated`;
  if (replicas > spec.replicas) return `${pods(replicas - spec.replicas)} to be replaced or stopped`;
  if (availableReplicas < spec.replicas) return `${availableReplicas} of ${pods(spec.replicas)} ready`;
  // A stopping pod beside ready ones is no concern, but "stopped" has to mean that nothing writes any more.
  return spec.replicas === 0 && terminatingReplicas > 0 ? `${pods(terminatingReplicas)} stopping` : undefined;
}

export function judgeRollout(deployment: Deployment, suspended: boolean): Finding {
  const { metadata, spec, status } = deployment;
  const subject = `Deployment ${metadata.name}`;
  if (status?.observedGeneration !== metadata.generation) {
    return { reason: 'RollingOut', message: `${subject} has changed.` };
  }
  const waitingFor = awaited(deployment);
  if (waitingFor === undefined) {
    return suspended
      ? { reason: 'Suspended', message: 'spec.suspend has stopped the pods. The data is kept.' }
      : { reason: 'Running', message: `${subject} has ${pods(spec.replicas)} ready.` };
  }
  const conditions = status?.conditions ?? [];
  const refused = conditions.find(({ type, status }) => type === 'ReplicaFailure' && status === 'True');
  const message = `${subject} has ${waitingFor}.${refused ? ` ${refused.message}` : ''}`;
  return conditions.some(({ reason }) => reason === 'ProgressDeadlineExceeded')
    ? {
        reason: 'RolloutFailed',
        message: `${message} It has made no progress in time: describe its pods for the cause.`,
      }
    : { reason: 'RollingOut', message };
}
