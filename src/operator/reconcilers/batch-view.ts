/** As with the other kinds, the last spec that was accepted stays in force while a later one is not. */
import { requireHead } from '../../backends/catalog/head.ts';
import { publishView } from '../../backends/catalog/publish.ts';
import { nextRun } from '../../pipeline/schedule.ts';
import { applyChildren } from '../children.ts';
import { desiredCronJob, viewWorkload } from '../desired/jobs.ts';
import { checkPodTemplate } from '../desired/pod-policy.ts';
import { decodeWorkload, encodeWorkload, type BatchWorkload } from '../desired/workload.ts';
import { planOf, type Finding } from '../findings.ts';
import type { Report } from '../status.ts';
import { formerViews } from '../views.ts';
import { timestamp } from '../wording.ts';
import { obeyAnnotations } from './annotations.ts';
import { explain, furthermore, resolveNamespace, type Pass } from './pass.ts';
import { tendRuns } from './runs.ts';
import { checkSparkIsOffered, ensureSparkAccount, removeLeftExecutors } from './spark.ts';

type ViewPass = Pass<'BatchView'>;

async function deploy(pass: ViewPass, workload: BatchWorkload): Promise<void> {
  if (workload.runs.spark) await ensureSparkAccount(pass);
  await applyChildren(pass, [desiredCronJob({ owner: pass.resource, workload, installation: pass.installation })]);
}

function inPlace({ resource: { metadata, spec } }: ViewPass): Finding {
  if (spec.suspend) return { reason: 'Suspended', message: 'spec.suspend lets no run start. The views are kept.' };
  return spec.schedule === undefined
    ? { reason: 'OnDemand', message: `CronJob ${metadata.name} is in place, with no schedule.` }
    : { reason: 'Scheduled', message: `CronJob ${metadata.name} runs at "${spec.schedule}" in ${spec.timeZone}.` };
}

async function accept(pass: ViewPass): Promise<Report> {
  const { metadata, spec, status } = pass.resource;
  try {
    const plan = planOf((await resolveNamespace(pass)).views.get(metadata.name));
    if (plan.spark) checkSparkIsOffered(pass.installation);
    const workload = viewWorkload(plan, spec.podTemplate);
    checkPodTemplate(pass.resource, spec.podTemplate ?? {}, pass.installation.allow);
    await pass.pipelines.publish(metadata.namespace, (backends) => publishView(backends, plan));
    await deploy(pass, workload);
    const lastGood = { generation: metadata.generation, workload: encodeWorkload(workload) };
    return { finding: inPlace(pass), fields: { lastGood } };
  } catch (error) {
    const lastGood = status?.lastGood;
    const report = { finding: explain(pass, error), fields: { lastGood } };
    if (!lastGood) return report;
    return furthermore(pass, report, {}, async () => {
      await deploy(pass, decodeWorkload<BatchWorkload>(lastGood.workload));
      return report;
    });
  }
}

async function follow(pass: ViewPass, report: Report, workload: BatchWorkload): Promise<Report> {
  const { resource, pipelines } = pass;
  const { namespace } = resource.metadata;
  const { head, handled, notices } = await pipelines.use(namespace, async ({ store }) =>
    obeyAnnotations(store, resource, await requireHead(store, workload.assignment.table)),
  );
  await removeLeftExecutors(pass);
  const { schedule, timeZone } = workload.runs;
  const next = schedule === undefined || resource.spec.suspend ? undefined : nextRun(schedule, timeZone);
  const fields = { ...report.fields, handled, nextRun: next && timestamp(next) };
  return tendRuns(pass, { ...report, fields, notices }, workload, head);
}

export async function reconcileBatchView(pass: ViewPass): Promise<Report> {
  const report = await accept(pass);
  const lastGood = report.fields?.lastGood;
  if (!lastGood) return report;
  const { status } = pass.resource;
  const former = { ...formerViews(status), handled: status?.handled, nextRun: status?.nextRun };
  return furthermore(pass, report, former, () => follow(pass, report, decodeWorkload(lastGood.workload)));
}
