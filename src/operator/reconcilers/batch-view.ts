import { planOf } from '../findings.ts';
import type { Report } from '../status.ts';
import { explain, resolveNamespace, type Pass } from './pass.ts';

/** No view has a plan in this version, so all that there is to do is to report why. */
export async function reconcileBatchView(pass: Pass<'BatchView'>): Promise<Report> {
  try {
    planOf((await resolveNamespace(pass)).views.get(pass.resource.metadata.name));
    return { finding: { reason: 'NotSupported', message: 'The operator does not run views.' } };
  } catch (error) {
    return { finding: explain(pass, error) };
  }
}
