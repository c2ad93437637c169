/**
 * Deletes a resource's data, where its `deletionPolicy` asks for that. A finalizer holds the resource meanwhile, and is
 * let go at a deadline whatever is left, so that nothing hangs for good.
 */
import type { Backends } from '../../backends/backends.ts';
import { readArchiveHead } from '../../backends/catalog/archive-head.ts';
import { readHead } from '../../backends/catalog/head.ts';
import { purgeJob, purgeSource, purgeTable } from '../../backends/catalog/purge.ts';
import { isAlive } from '../../backends/catalog/runs.ts';
import type { Kind } from '../../crds/kinds.ts';
import { removeOtherChildren } from '../children.ts';
import { purgeJobOf, purgeJobName } from '../desired/jobs.ts';
import { FINALIZER, NAME_LABEL, ROLE_LABEL, type Role } from '../desired/names.ts';
import { decodeWorkload, type Workload } from '../desired/workload.ts';
import { Hindrance } from '../findings.ts';
import type { Api } from '../kubernetes/api.ts';
import type { Job, LiveResource } from '../kubernetes/objects.ts';
import { hasStatus } from '../kubernetes/transport.ts';
import { activeJobs } from '../runs.ts';
import type { Notice, Report } from '../status.ts';
import { explain, type Pass } from './pass.ts';

const ROLES: Record<Kind, Role[]> = {
  IngestSource: ['ingest', 'archive'],
  StreamJob: ['stream'],
  ServingTable: ['serve'],
  BatchView: ['batch'],
};

export function holdsFinalizer({ metadata }: LiveResource): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

export async function setFinalizer(api: Api, resource: LiveResource, isWanted: boolean): Promise<void> {
  if (holdsFinalizer(resource) === isWanted) return;
  const others = (resource.metadata.finalizers ?? []).filter((name) => name !== FINALIZER);
  await api.patchMetadata(resource, { finalizers: isWanted ? [...others, FINALIZER] : others });
}

function waitingFor(what: string): Hindrance {
  return new Hindrance('Deleting', `Waiting for ${what}.`);
}

async function stopPods(pass: Pass<Kind>): Promise<void> {
  const { resource, caches, api } = pass;
  const { name, namespace } = resource.metadata;
  await removeOtherChildren(pass, resource, []);
  const table = resource.kind === 'BatchView' ? resource.status?.table : resource.kind === 'ServingTable' && name;
  for (const job of table ? activeJobs(caches.jobsOf(namespace, table)) : []) await api.remove(job);
  const isLeft = caches
    .pods(namespace)
    .filter(({ status }) => status?.phase === 'Running')
    .some(
      ({ metadata: { labels = {} } }) =>
        labels[NAME_LABEL] === name && ROLES[resource.kind].includes(labels[ROLE_LABEL] as Role),
    );
  if (isLeft) throw waitingFor('its pods to stop');
}

/** Files can be reached only from a pod. */
async function fileWork({ resource, installation }: Pass<Kind>, { store }: Backends): Promise<Workload | undefined> {
  const { podTemplate, assignment, exportTo } = decodeWorkload(resource.status!.lastGood!.workload);
  if (resource.kind === 'BatchView' && resource.spec.export && exportTo && assignment.role === 'batch') {
    const view = { table: assignment.table, export: resource.spec.export };
    return {
      assignment: { role: 'purge', files: { view, exportDirectory: assignment.exportDirectory } },
      exportTo,
      podTemplate,
    };
  }
  const source = resource.metadata.name;
  const archived =
    resource.kind === 'IngestSource' && installation.archive && (await readArchiveHead(store, source))?.current;
  return archived
    ? { assignment: { role: 'purge', files: { source, incarnation: archived.incarnation } }, podTemplate }
    : undefined;
}

async function deleteRecords({ resource, now }: Pass<Kind>, backends: Backends): Promise<void> {
  const { store } = backends;
  const { assignment } = decodeWorkload(resource.status!.lastGood!.workload);
  if (assignment.role === 'ingest') return purgeSource(backends, assignment.source.name);
  if (assignment.role === 'stream') return purgeJob(store, assignment.job.name, assignment.job.table);
  if (assignment.role !== 'serve' && assignment.role !== 'batch') return;
  const head = await readHead(store, assignment.table);
  if (head && isAlive(head, now().getTime())) throw waitingFor('a run to stop');
  // A view's rows are its own only when its SQL made them.
  const isOwner =
    resource.kind !== 'BatchView' || (resource.spec.sql !== undefined && !head?.feeds.length && !head?.jobs.length);
  if (isOwner) await purgeTable(store, assignment.table);
}

function findFileJob({ api, resource }: Pass<Kind>): Promise<Job | undefined> {
  return api.get<Job>({ kind: 'Job', namespace: resource.metadata.namespace, name: purgeJobName(resource) });
}

/** Resolves with what had to be left, if anything. */
async function deleteData(pass: Pass<Kind>): Promise<string | undefined> {
  const { resource, pipelines, caches, api, installation } = pass;
  const { namespace } = resource.metadata;
  await stopPods(pass);
  await pipelines.withdrawAllBut(
    namespace,
    () => caches.resources(namespace).filter(({ metadata }) => metadata.uid !== resource.metadata.uid),
    true,
  );
  let [job, left] = [await findFileJob(pass), undefined as string | undefined];
  const workload = job ? undefined : await pipelines.use(namespace, (backends) => fileWork(pass, backends));
  try {
    if (workload) job = await api.create(purgeJobOf({ owner: resource, workload, installation }));
  } catch (error) {
    if (!hasStatus(error, 403) || !error.message.includes('being terminated')) throw error;
    left = 'Its files were left, since no pod can start in a namespace that is being deleted.';
  }
  await pipelines.publish(namespace, (backends) => deleteRecords(pass, backends));
  if (job && activeJobs([job]).length > 0) throw waitingFor(`Job ${job.metadata.name} to delete its files`);
  const hasFailed = job?.status?.conditions?.some(({ type, status }) => type === 'Failed' && status === 'True');
  return hasFailed ? `Its files were left, since Job ${job?.metadata.name} failed.` : left;
}

/** Gives a report while there is more to do, and else what to tell before the resource is let go. */
export async function deleteResourceData(pass: Pass<Kind>): Promise<Report | Notice[]> {
  const { resource, installation } = pass;
  // A resource that was never accepted has stored nothing. Data under its name is a former one's.
  if (resource.spec.deletionPolicy !== 'Delete' || !resource.status?.lastGood) return [];
  let left: string | undefined;
  try {
    left = await deleteData(pass);
  } catch (error) {
    const { message } = explain(pass, error);
    const deadline = Date.parse(resource.metadata.deletionTimestamp!) + installation.deletionMillis;
    if (pass.now().getTime() < deadline) return { finding: { reason: 'Deleting', message }, fields: resource.status };
    left = `Its data could not be deleted in time. ${message}`;
  }
  const job = await findFileJob(pass);
  if (job && activeJobs([job]).length > 0) await pass.api.remove(job);
  const advice = 'To try again, apply the resource and delete it.';
  return [
    left
      ? { reason: 'DataLeft', message: `${left} ${advice}`, warning: true }
      : { reason: 'DataDeleted', message: 'Its data was deleted.' },
  ];
}
