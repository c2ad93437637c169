import type { Archive } from '../../backends/archive/archive.ts';
import { openArchive } from '../../backends/archive/open.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { BATCH_VARIABLES } from '../worker-config.ts';

/** Where a view's export goes. `directory` is where this process sees the export's folder, if it has one. */
export function openExport(
  view: Pick<ViewPlan, 'export'> | undefined,
  directory: string | undefined,
  environment = process.env,
): Archive | undefined {
  if (!view?.export?.s3) return view?.export && directory !== undefined ? openArchive({ directory }) : undefined;
  const { bucket, prefix, endpoint, region } = view.export.s3;
  const [accessKeyId, secretAccessKey] = [
    environment[BATCH_VARIABLES.exportKeyId],
    environment[BATCH_VARIABLES.exportSecret],
  ];
  const credentials = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined;
  return openArchive({ s3: { bucket, prefix, endpoint, region, credentials } });
}
