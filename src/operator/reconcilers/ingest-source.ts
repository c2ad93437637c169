import { readArchiveStatus, type ArchiveStatus } from '../../backends/catalog/archive-status.ts';
import { FILE_SLOTS } from '../../backends/catalog/names.ts';
import { publishSource } from '../../backends/catalog/publish.ts';
import type { ArchiveReport } from '../../crds/batch-status.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { folderOnClaim } from '../desired/storage.ts';
import { archiverOf, decodeWorkload, type Workload } from '../desired/workload.ts';
import { planOf, type Finding } from '../findings.ts';
import { isSound, withProgress, type Report } from '../status.ts';
import { furthermore, resolveNamespace, type Pass } from './pass.ts';
import { reconcileWorkload } from './workload.ts';

const NO_ARCHIVE = 'The installation has no archive, so history is only what Kafka still holds.';

const FILES_CAP = { replicas: FILE_SLOTS, because: `its input is shared out in ${FILE_SLOTS} slots` };

export function ingestWorkload(source: SourcePlan): Workload {
  if (!source.files?.directory)
    return { assignment: { role: 'ingest', source }, cap: (source.files ?? source.kafka) && FILES_CAP };
  const where = { kind: 'IngestSource' as const, name: source.name, path: ['spec', 'files', 'directory'] };
  const { claimName, directory } = folderOnClaim('files', source.files.directory, where);
  return { assignment: { role: 'ingest', source, directory }, claimName, cap: FILES_CAP };
}

function withoutArchive(report: Report, isWanted: boolean): Report {
  const { reason, message } = report.finding;
  const finding = isWanted && reason === 'Running' ? { reason, message: `${message} ${NO_ARCHIVE}` } : report.finding;
  return {
    ...report,
    finding,
    fields: { ...report.fields, archive: { state: isWanted ? 'NotInstalled' : 'Disabled' } },
  };
}

export function withArchive(report: Report, status: ArchiveStatus | undefined, isSuspended: boolean): Report {
  const { files, bytes, records, lag, completeSince, stalled } = status ?? {};
  const state = isSuspended ? 'Suspended' : stalled ? 'Stalled' : 'Active';
  const figures = { files, bytes, records, lag: lag ?? undefined, completeSince: completeSince ?? undefined };
  const archive: ArchiveReport = { state, ...figures };
  const stall: Finding = {
    reason: 'ArchiveStalled',
    message: `Archiving has stopped: ${stalled} Records are still taken, and wait in Kafka for the source's retention.`,
  };
  const finding = state === 'Stalled' && isSound(report) ? stall : report.finding;
  return { ...report, finding, fields: { ...report.fields, archive } };
}

export async function reconcileIngestSource(pass: Pass<'IngestSource'>): Promise<Report> {
  const { metadata, spec, status } = pass.resource;
  const { name, namespace } = metadata;
  const deployed = await reconcileWorkload(pass, async () => {
    const plan = planOf((await resolveNamespace(pass)).sources.get(name));
    const workload = ingestWorkload(plan);
    await pass.pipelines.publish(namespace, (backends) => publishSource(backends, plan));
    return workload;
  });
  const report = withProgress(deployed, pass.progress.of(pass.resource));
  const lastGood = report.fields?.lastGood;
  if (!lastGood) return report;
  return furthermore(pass, report, { archive: status?.archive }, async () => {
    const isWanted = archiverOf(decodeWorkload(lastGood.workload)) !== undefined;
    if (!isWanted || !pass.installation.archive) return withoutArchive(report, isWanted);
    const archive = await pass.pipelines.use(namespace, (backends) => readArchiveStatus(backends, name));
    return withArchive(report, archive, spec.suspend ?? false);
  });
}
