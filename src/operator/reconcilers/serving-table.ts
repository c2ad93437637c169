import { requireHead } from '../../backends/catalog/head.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import { publishTable } from '../../backends/catalog/publish.ts';
import { tableWorkload } from '../desired/jobs.ts';
import { decodeWorkload } from '../desired/workload.ts';
import { planOf } from '../findings.ts';
import type { Report } from '../status.ts';
import { formerViews } from '../views.ts';
import { furthermore, resolveNamespace, type Pass } from './pass.ts';
import { tendRuns } from './runs.ts';
import { reconcileWorkload } from './workload.ts';

type TablePass = Pass<'ServingTable'>;

/** A view that is about to be published counts, since a Job without its export would fail. */
async function expectsView(pass: TablePass): Promise<boolean> {
  const views = [...(await resolveNamespace(pass)).views.values()];
  return views.some((view) => view.state === 'ready' && view.plan.table === pass.resource.metadata.name);
}

export async function reconcileServingTable(pass: TablePass): Promise<Report> {
  const { name, namespace } = pass.resource.metadata;
  const report = await reconcileWorkload(pass, async () => {
    const plan = planOf((await resolveNamespace(pass)).tables.get(name));
    await pass.pipelines.publish(namespace, async (backends) => {
      await publishTable(backends, plan);
      // Kafka's credentials have to be tried too before pods are given them. Any name will do.
      if (pass.installation.kafka.secretName) await backends.log.describeTopic(recordsTopic(name));
    });
    return { assignment: { role: 'serve', table: name } };
  });
  const lastGood = report.fields?.lastGood;
  if (!lastGood) return report;
  return furthermore(pass, report, formerViews(pass.resource.status), async () => {
    const head = await pass.pipelines.use(namespace, ({ store }) => requireHead(store, name));
    if (head.view || (await expectsView(pass))) return report;
    return tendRuns(pass, report, tableWorkload(name, decodeWorkload(lastGood.workload).podTemplate), head);
  });
}
