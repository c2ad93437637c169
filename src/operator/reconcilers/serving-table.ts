import { publishTable } from '../../backends/catalog/publish.ts';
import { planOf } from '../findings.ts';
import type { Report } from '../status.ts';
import { resolveNamespace, type Pass } from './pass.ts';
import { reconcileWorkload } from './workload.ts';

export function reconcileServingTable(pass: Pass<'ServingTable'>): Promise<Report> {
  const { name, namespace } = pass.resource.metadata;
  return reconcileWorkload(pass, async () => {
    const plan = planOf((await resolveNamespace(pass)).tables.get(name));
    await pass.pipelines.publish(namespace, (backends) => publishTable(backends, plan));
    return { assignment: { role: 'serve', table: name } };
  });
}
