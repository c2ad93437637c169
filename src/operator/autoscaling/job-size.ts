/** The autoscaler's decision for a StreamJob as it stands in the cluster. */
import type { AutoscalingReport } from '../../crds/autoscaling.ts';
import { isStateful } from '../../pipeline/stateful/kinds.ts';
import { decodeWorkload } from '../desired/workload.ts';
import type { LiveResource } from '../kubernetes/objects.ts';
import type { Notice } from '../status.ts';
import { decide } from './decide.ts';
import type { Sample } from './samples.ts';

/** Undefined for a job that is not autoscaled. A suspended one keeps what it has learned. */
export function autoscale(
  { spec, status }: LiveResource<'StreamJob'>,
  samples: Sample[],
  now: number,
): AutoscalingReport | undefined {
  const { autoscaling, replicas, suspend, steps = [] } = spec;
  if (!autoscaling) return undefined;
  // Time alone releases the results of stateful steps, so their source is never quiet.
  const policy = { ...autoscaling, minReplicas: Math.max(autoscaling.minReplicas, Number(isStateful({ steps }))) };
  const partitions = (status?.lastGood && decodeWorkload(status.lastGood.workload).cap?.replicas) ?? Infinity;
  return decide({ policy, partitions, former: status?.autoscaling, replicas, samples: suspend ? [] : samples, now });
}

export function scalingNotices(former: AutoscalingReport | undefined, report: AutoscalingReport | undefined): Notice[] {
  if (!report || report.reason === 'Steady' || report.message === former?.message) return [];
  const { reason, message } = report;
  return [{ reason, message, ...(!reason.startsWith('Scaled') && { warning: true }) }];
}
