/** Makes plans real in the log and the store. The operator and the local runner both do it, as often as they like. */
import { canonicalJson } from '../../pipeline/canonical-json.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { JobPlan, SourcePlan, TablePlan, TableShape } from '../../pipeline/plan.ts';
import { findConflict, tableColumns, type TableColumn } from '../../pipeline/table-columns.ts';
import type { Backends } from '../backends.ts';
import type { Store } from '../store/store.ts';
import { DEAD_LETTERS_TABLE } from './dead-letters.ts';
import { readDirectory, updateDirectory, withEntry } from './directory.ts';
import { updateDocument } from './documents.ts';
import { headName, newestGeneration, type Head } from './head.ts';
import { FILE_SLOTS, filesTopic, recordsTopic } from './names.ts';
import { Revisions } from './revisions.ts';

export async function publishSource({ log, store }: Backends, plan: SourcePlan): Promise<void> {
  await store.prepare([DEAD_LETTERS_TABLE]);
  await log.ensureTopic(recordsTopic(plan.name), { partitions: plan.partitions, retention: plan.retentionMillis });
  await log.ensureTopic(filesTopic(plan.name), { partitions: FILE_SLOTS, retention: 'compact' });
  const entry = { name: plan.name, type: plan.files ? ('files' as const) : ('http' as const), decoding: plan.decoding };
  await updateDirectory(store, ({ sources }) => ({ sources: withEntry(sources, entry) }));
}

/** What stored rows are named by, and so cannot change. */
function fixedParts({ key, time, measures }: TableShape): Record<string, unknown> {
  return {
    kind: measures ? 'measures' : 'columns',
    key,
    'time.column': time?.column ?? null,
    'time.interval in milliseconds': (measures && time?.intervalMillis) ?? null,
  };
}

function checkShape(head: Head, plan: TablePlan): void {
  const [held, wanted] = [fixedParts(head.plan.shape), fixedParts(plan.shape)];
  const changed = Object.keys(held).find((part) => canonicalJson(held[part]) !== canonicalJson(wanted[part]));
  if (changed === undefined || head.columns.length === 0) return;
  throw new HeadraceError(
    'table-change-refused',
    `The table ${plan.name} was made with the ${changed} ${canonicalJson(held[changed])}, which cannot change to ` +
      `${canonicalJson(wanted[changed])}. Make a ServingTable with another name, and point the jobs at it.`,
  );
}

export async function publishTable({ store }: Backends, plan: TablePlan): Promise<void> {
  await store.prepare([plan.name]);
  await updateDocument<Head>(store, headName(plan.name), (head) => {
    if (!head) return { plan, columns: [], jobs: [], generations: [{ number: 1, ...plan.storage }] };
    checkShape(head, plan);
    const { number, ...storage } = newestGeneration(head);
    const added =
      canonicalJson(storage) === canonicalJson(plan.storage) ? [] : [{ number: number + 1, ...plan.storage }];
    return { ...head, plan, generations: [...head.generations, ...added] };
  });
  await updateDirectory(store, ({ tables }) => ({ tables: withEntry(tables, { name: plan.name }) }));
}

function withColumns(head: Head, job: JobPlan): TableColumn[] {
  const given = tableColumns(job.revision);
  const conflict = findConflict(head.columns, given);
  if (conflict) {
    throw new HeadraceError(
      'table-change-refused',
      `The table ${job.table} holds ${conflict.name} as ${conflict.held}, but StreamJob ${job.name} would give it ` +
        `${conflict.given}. Cast it, give it another name, or feed a ServingTable with another name.`,
    );
  }
  return given.reduce((columns, column) => {
    const held = columns.find(({ name }) => name === column.name);
    return held && (held.scale ?? 0) >= (column.scale ?? 0) ? columns : withEntry(columns, column);
  }, head.columns);
}

function notYet(what: string): HeadraceError {
  return new HeadraceError('not-published', `${what} has not been applied yet.`, { retriable: true });
}

async function stopFeeding(store: Store, { name, table }: { name: string; table: string }): Promise<void> {
  await updateDocument<Head>(store, headName(table), (head) => ({
    ...head!,
    jobs: head!.jobs.filter((job) => job.name !== name),
  }));
}

export async function publishJob({ store }: Backends, plan: JobPlan): Promise<void> {
  const { name, source, table } = plan;
  const directory = await readDirectory(store);
  if (!directory.sources.some((entry) => entry.name === source)) throw notYet(`IngestSource ${source}`);
  const revision = await new Revisions(store).save(plan.revision);
  await updateDocument<Head>(store, headName(table), (head) => {
    if (head) checkShape(head, { ...head.plan, shape: plan.revision.shape });
    if (!head || canonicalJson(head.plan.shape) !== canonicalJson(plan.revision.shape)) {
      throw notYet(`ServingTable ${table}`);
    }
    return { ...head, columns: withColumns(head, plan), jobs: withEntry(head.jobs, { name, source, revision }) };
  });
  const former = directory.jobs.find((job) => job.name === name);
  if (former && former.table !== table) await stopFeeding(store, former);
  await updateDirectory(store, ({ jobs }) => ({ jobs: withEntry(jobs, { name, source, table }) }));
}

/** Forgets every source, table and job that is not named. Their data stays, and is found again under the same name. */
export async function withdrawAbsent(
  { store }: Backends,
  present: Record<'sources' | 'tables' | 'jobs', string[]>,
): Promise<void> {
  const directory = await readDirectory(store);
  const kinds = ['sources', 'tables', 'jobs'] as const;
  if (kinds.every((kind) => directory[kind].every(({ name }) => present[kind].includes(name)))) return;
  for (const job of directory.jobs) if (!present.jobs.includes(job.name)) await stopFeeding(store, job);
  await updateDirectory(store, ({ sources, tables, jobs }) => ({
    sources: sources.filter(({ name }) => present.sources.includes(name)),
    tables: tables.filter(({ name }) => present.tables.includes(name)),
    jobs: jobs.filter(({ name }) => present.jobs.includes(name)),
  }));
}
