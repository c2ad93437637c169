import { recordsTopic } from '../../backends/catalog/names.ts';
import { publishJob } from '../../backends/catalog/publish.ts';
import { isReadInPlace } from '../../pipeline/source-input.ts';
import { autoscale, scalingNotices } from '../autoscaling/job-size.ts';
import type { Workload } from '../desired/workload.ts';
import { planOf } from '../findings.ts';
import { withProgress, type Report } from '../status.ts';
import { count } from '../wording.ts';
import { resolveNamespace, type Pass } from './pass.ts';
import { reconcileWorkload } from './workload.ts';

/** The steps reach the pods through the store, so a change to them rolls nothing. */
async function prepare(pass: Pass<'StreamJob'>): Promise<Workload> {
  const { name, namespace } = pass.resource.metadata;
  const { jobs, sources } = await resolveNamespace(pass);
  const plan = planOf(jobs.get(name));
  const source = planOf(sources.get(plan.source));
  let { partitions } = source;
  await pass.pipelines.publish(namespace, async (backends) => {
    await publishJob(backends, plan);
    // A topic that is read in place has the partitions that its owner gave it. Asking also tries Kafka's credentials.
    const topic = await backends.log.describeTopic(recordsTopic(plan.source));
    partitions = Math.max(topic?.partitions ?? partitions, isReadInPlace(source) ? 1 : partitions);
  });
  return {
    assignment: { role: 'stream', job: { name, source: plan.source, table: plan.table } },
    cap: { replicas: partitions, because: `IngestSource ${plan.source} has ${count(partitions, 'partition')}` },
  };
}

export async function reconcileStreamJob(pass: Pass<'StreamJob'>): Promise<Report> {
  const { resource } = pass;
  const progress = pass.progress.of(resource);
  const autoscaling = autoscale(resource, progress.samples, pass.now().getTime());
  const report = await reconcileWorkload({ ...pass, replicas: autoscaling?.replicas }, () => prepare(pass));
  const notices = scalingNotices(resource.status?.autoscaling, autoscaling);
  return withProgress({ ...report, fields: { ...report.fields, autoscaling }, notices }, progress);
}
