import { posix } from 'node:path';
import { publishSource } from '../../backends/catalog/publish.ts';
import { describeProblem } from '../../crds/problem.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { CLAIM_MOUNT } from '../desired/pod.ts';
import type { Workload } from '../desired/workload.ts';
import { Hindrance, planOf } from '../findings.ts';
import type { Report } from '../status.ts';
import { resolveNamespace, type Pass } from './pass.ts';
import { reconcileWorkload } from './workload.ts';

function badDirectory({ name }: SourcePlan, field: string, message: string): Hindrance {
  const path = ['spec', 'files', 'directory', field];
  return new Hindrance('InvalidSpec', describeProblem({ kind: 'IngestSource', name, path, message }));
}

/** These two checks are not in the schema, because a local run needs no claim and may read any folder. */
export function ingestWorkload(source: SourcePlan): Workload {
  if (!source.files) return { assignment: { role: 'ingest', source } };
  const { claimName, path } = source.files.directory;
  if (!claimName) {
    throw badDirectory(source, 'claimName', 'is needed on Kubernetes. Name the claim that holds the folder.');
  }
  if (path.split('/').includes('..')) {
    throw badDirectory(source, 'path', 'cannot contain "..". Give the path from the root of the claim.');
  }
  return { assignment: { role: 'ingest', source, directory: posix.join(CLAIM_MOUNT, path) }, claimName };
}

export function reconcileIngestSource(pass: Pass<'IngestSource'>): Promise<Report> {
  const { name, namespace } = pass.resource.metadata;
  return reconcileWorkload(pass, async () => {
    const plan = planOf((await resolveNamespace(pass)).sources.get(name));
    const workload = ingestWorkload(plan);
    await pass.pipelines.publish(namespace, (backends) => publishSource(backends, plan));
    return workload;
  });
}
