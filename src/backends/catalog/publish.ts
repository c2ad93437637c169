/** Makes plans real in the log and the store. The operator and the local runner both do it, as often as they like. */
import type { JobPlan, SourcePlan, TablePlan, ViewPlan } from '../../pipeline/plan.ts';
import { canonicalJson } from '../../pipeline/canonical-json.ts';
import { inputKind, isReadInPlace } from '../../pipeline/source-input.ts';
import { isStateful } from '../../pipeline/stateful/kinds.ts';
import type { Backends } from '../backends.ts';
import type { Log } from '../log/log.ts';
import type { Store } from '../store/store.ts';
import { readArchiveHead } from './archive-head.ts';
import { readDirectory, updateDirectory, withEntry, type Directory } from './directory.ts';
import { updateDocument } from './documents.ts';
import { countErasures } from './erasures.ts';
import {
  headName,
  newestGeneration,
  newHead,
  notPublished,
  readHead,
  updateHead,
  withNextGeneration,
  type Head,
} from './head.ts';
import { cursorsTopic, FILE_SLOTS, filesTopic, RECEIPT_MILLIS, receiptsTopic, recordsTopic } from './names.ts';
import { finishPurge } from './purge.ts';
import { Revisions, shortId } from './revisions.ts';
import { withRequest } from './runs.ts';
import { checkKeyedState } from './source-changes.ts';
import { forgetTrouble } from './source-trouble.ts';
import { checkShape, withColumns } from './table-changes.ts';
import { bindTopic } from './topic-binding.ts';

async function ensureOwnTopics(log: Log, plan: SourcePlan): Promise<void> {
  const slots = { partitions: FILE_SLOTS, retention: 'compact' as const };
  await log.ensureTopic(recordsTopic(plan.name), { partitions: plan.partitions, retention: plan.retentionMillis });
  await log.ensureTopic(filesTopic(plan.name), slots);
  if (plan.kafka ?? plan.social) await log.ensureTopic(cursorsTopic(plan.name), slots);
  else if (!plan.files) await log.ensureTopic(receiptsTopic(plan.name), { partitions: 1, retention: RECEIPT_MILLIS });
}

export async function publishSource({ log, store }: Backends, plan: SourcePlan): Promise<void> {
  await store.prepare([]);
  await checkKeyedState({ log, store }, plan);
  await bindTopic({ log, store }, plan);
  if (!isReadInPlace(plan)) await ensureOwnTopics(log, plan);
  const { name, decoding, key, eventTime } = plan;
  const retentionMillis = isReadInPlace(plan) ? undefined : plan.retentionMillis;
  const entry = { name, type: inputKind(plan), decoding, key, eventTime, retentionMillis };
  const former = (await readDirectory(store)).sources.find((source) => source.name === name);
  if (former?.type !== entry.type) await forgetTrouble(store, name);
  await updateDirectory(store, ({ sources }) => ({ sources: withEntry(sources, entry) }));
}

export async function publishTable({ store }: Backends, plan: TablePlan): Promise<void> {
  await store.prepare([plan.name]);
  const lastGeneration = (await readHead(store, plan.name)) ? 0 : await finishPurge(store, plan.name);
  await updateDocument<Head>(store, headName(plan.name), (head) => {
    if (!head) return newHead(plan, lastGeneration + 1);
    checkShape(head, plan.shape);
    const { rangeMillis, shards } = newestGeneration(head);
    const isSame = canonicalJson({ rangeMillis, shards }) === canonicalJson(plan.storage);
    return { ...head, plan, generations: isSame ? head.generations : withNextGeneration(head, plan.storage) };
  });
  await updateDirectory(store, ({ tables }) => ({ tables: withEntry(tables, { name: plan.name }) }));
}

async function stopFeeding(store: Store, { name, table }: Directory['jobs'][number]): Promise<void> {
  if (!(await readHead(store, table))) return;
  await updateHead(store, table, ({ jobs }) => ({ jobs: jobs.filter((job) => job.name !== name) }));
}

async function stopViewing(store: Store, { name, table }: Directory['views'][number]): Promise<void> {
  if (!(await readHead(store, table))) return;
  await updateHead(store, table, ({ view }) => (view?.name === name ? { view: undefined } : {}));
}

function sourceEntry({ sources }: Directory, name: string): Directory['sources'][number] {
  const entry = sources.find((source) => source.name === name);
  if (!entry) throw notPublished(`IngestSource ${name}`);
  return entry;
}

/** Whether a job that starts at the oldest record in the log would miss some that only the archive holds. */
async function logIsPartial({ log, store }: Backends, job: JobPlan): Promise<boolean> {
  const topic = recordsTopic(job.source);
  const bounds = await log.bounds(topic);
  if (bounds.some(({ earliest }) => earliest > 0)) return true;
  const archived = (await readArchiveHead(store, job.source))?.current;
  return (
    !!archived && (archived.completeSince > 0 || archived.incarnation !== (await log.describeTopic(topic))?.incarnation)
  );
}

/** Changed logic asks for a rebuild, and so does a job that joins a table and cannot get all history from the stream. */
export async function publishJob(backends: Backends, plan: JobPlan): Promise<void> {
  const { store } = backends;
  const { name, source, table } = plan;
  const directory = await readDirectory(store);
  sourceEntry(directory, source);
  const former = directory.jobs.find((job) => job.name === name);
  const erasures = await countErasures(store, source);
  const revision = await new Revisions(store).save({ ...plan.revision, ...(erasures > 0 && { erasures }) });
  const stateful = isStateful(plan.revision) || undefined;
  const missesHistory = (former?.source !== source || former.table !== table) && (await logIsPartial(backends, plan));
  await updateHead(store, table, (head) => {
    const columns = withColumns(head, plan.revision, `StreamJob ${name}`);
    const held = head.jobs.find((job) => job.name === name);
    const hasFed = head.feeds.some((feed) => feed.job === name);
    const needsRebuild = held ? held.revision !== revision || held.source !== source : missesHistory || hasFed;
    const asked = needsRebuild ? withRequest(head, 'rebuild') : head.asked;
    return { columns, asked, jobs: withEntry(head.jobs, { name, source, revision, stateful }) };
  });
  if (former && former.table !== table) await stopFeeding(store, former);
  await updateDirectory(store, ({ jobs }) => ({ jobs: withEntry(jobs, { name, source, table, stateful }) }));
  // An erasure that began meanwhile may have had its revision replaced just now.
  if ((await countErasures(store, source)) > erasures) await publishJob(backends, plan);
}

/** New or changed SQL asks for a rebuild. */
export async function publishView({ store }: Backends, plan: ViewPlan): Promise<void> {
  const { name, table, sql } = plan;
  const directory = await readDirectory(store);
  const inputs = sql && shortId(sql.sources.map((source) => sourceEntry(directory, source).decoding));
  await updateHead(store, table, (head) => {
    const view = { ...plan, inputs };
    if (!sql) return { view };
    const isSame = canonicalJson([head.view?.sql, head.view?.inputs]) === canonicalJson([sql, inputs]);
    const columns = plan.spark ? head.columns : withColumns(head, sql, `BatchView ${name}`);
    return { view, columns, asked: isSame ? head.asked : withRequest(head, 'rebuild') };
  });
  const former = directory.views.find((view) => view.name === name);
  if (former && former.table !== table) await stopViewing(store, former);
  await updateDirectory(store, ({ views }) => ({ views: withEntry(views, { name, table }) }));
}

/** Forgets all that is not named. Its data stays, and is found again under the same name. */
export async function withdrawAbsent({ store }: Backends, present: Record<keyof Directory, string[]>): Promise<void> {
  const kept = <Kind extends keyof Directory>(directory: Directory, kind: Kind): Directory[Kind] =>
    directory[kind].filter(({ name }) => present[kind].includes(name)) as Directory[Kind];
  const kinds = ['sources', 'tables', 'jobs', 'views'] as const;
  const directory = await readDirectory(store);
  if (kinds.every((kind) => kept(directory, kind).length === directory[kind].length)) return;
  for (const job of directory.jobs) if (!present.jobs.includes(job.name)) await stopFeeding(store, job);
  for (const view of directory.views) if (!present.views.includes(view.name)) await stopViewing(store, view);
  await updateDirectory(store, (current) => Object.fromEntries(kinds.map((kind) => [kind, kept(current, kind)])));
}
