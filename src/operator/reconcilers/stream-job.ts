import { publishJob } from '../../backends/catalog/publish.ts';
import { planOf } from '../findings.ts';
import type { Report } from '../status.ts';
import { resolveNamespace, type Pass } from './pass.ts';
import { reconcileWorkload } from './workload.ts';

/** The steps reach the pods through the store, so a change to them rolls nothing. */
export function reconcileStreamJob(pass: Pass<'StreamJob'>): Promise<Report> {
  const { name, namespace } = pass.resource.metadata;
  return reconcileWorkload(pass, async () => {
    const plan = planOf((await resolveNamespace(pass)).jobs.get(name));
    await pass.pipelines.publish(namespace, (backends) => publishJob(backends, plan));
    return { assignment: { role: 'stream', job: { name, source: plan.source, table: plan.table } } };
  });
}
