/** How a namespace's pipeline is doing, as far as its log and its store tell. */
import type { Backends } from '../../backends/backends.ts';
import { readArchiveStatus } from '../../backends/catalog/archive-status.ts';
import { countDeadLetters } from '../../backends/catalog/dead-letter-count.ts';
import { readDirectory, type Directory } from '../../backends/catalog/directory.ts';
import { requireHead, type Head } from '../../backends/catalog/head.ts';
import { readJobProgress, type JobProgress } from '../../backends/catalog/job-progress.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import { viewStatus, type ViewStatus } from '../../backends/catalog/runs.ts';
import { readTrouble } from '../../backends/catalog/source-trouble.ts';
import { nextRun } from '../../pipeline/schedule.ts';
import { readFileProgress, type FileCounts } from '../ingest/files/progress.ts';
import { storedColumns } from '../query/query.ts';
import type { Pipeline } from './openapi/answers.ts';

type Job = Directory['jobs'][number];

export interface PipelineStatus {
  sources: (Pick<Directory['sources'][number], 'name' | 'type'> & {
    partitions: number | null;
    offsets: number | null;
    fields: Pipeline['sources'][number]['fields'];
    files: FileCounts;
    trouble?: string;
    archive: Awaited<ReturnType<typeof readArchiveStatus>> | null;
  })[];
  views: (ViewStatus & { name: string; nextRun: string | null } & Pick<
      Pipeline['views'][number],
      'sources' | 'events'
    >)[];
  jobs: (Job & JobProgress & { written: number; deadLetters: number })[];
  tables: Pipeline['tables'];
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

async function jobStatus(backends: Backends, job: Job): Promise<PipelineStatus['jobs'][number]> {
  const { lag, lagSeconds, stalled, written, watermark, stateBytes } = await readJobProgress(backends, job);
  const head = await requireHead(backends.store, job.table);
  return {
    ...job,
    written,
    lag,
    lagSeconds,
    stalled,
    watermark,
    stateBytes,
    deadLetters: await countDeadLetters(backends.store, head, (feed) => feed.job === job.name),
  };
}

function tableStatus(head: Head): PipelineStatus['tables'][number] {
  const { key, time, measures } = head.plan.shape;
  return {
    name: head.plan.name,
    kind: measures ? 'measures' : 'columns',
    key,
    time: time?.column ?? null,
    intervalMillis: time?.intervalMillis ?? null,
    timeZone: time?.timeZone ?? 'UTC',
    retentionMillis: head.plan.retentionMillis ?? null,
    columns: head.columns.length > 0 ? storedColumns(head) : [],
  };
}

function eventsOf({ events = [] }: Head): Pipeline['views'][number]['events'] {
  return events.map(({ at, active, run }) => ({
    at: new Date(at).toISOString(),
    active: active || null,
    run: run
      ? {
          ...run,
          startedAt: new Date(run.startedAt).toISOString(),
          durationMillis: at - run.startedAt,
          error: run.error ?? null,
        }
      : null,
  }));
}

/** Both are null while the source has no topic. */
async function topicStatus(
  { log }: Backends,
  source: string,
): Promise<Record<'partitions' | 'offsets', number | null>> {
  const topic = await log.describeTopic(recordsTopic(source));
  if (!topic) return { partitions: null, offsets: null };
  return { partitions: topic.partitions, offsets: sum((await log.bounds(recordsTopic(source))).map(({ end }) => end)) };
}

/** A table without a BatchView is listed once it has had a run, under its own name. */
function viewsOf(head: Head): PipelineStatus['views'] {
  const { view, plan, lastRun, running } = head;
  if (!view && !lastRun && !running) return [];
  const next = view?.schedule === undefined ? null : nextRun(view.schedule, view.timeZone).toISOString();
  const more = { nextRun: next, sources: view?.sql?.sources ?? [], events: eventsOf(head) };
  return [{ name: view?.name ?? plan.name, ...viewStatus(head, Date.now()), ...more }];
}

export async function readPipelineStatus(backends: Backends): Promise<PipelineStatus> {
  const { log, store } = backends;
  const directory = await readDirectory(store);
  const [sources, jobs, heads] = await Promise.all([
    Promise.all(
      directory.sources.map(async (source) => ({
        name: source.name,
        type: source.type,
        archive: (await readArchiveStatus(backends, source.name)) ?? null,
        ...(await topicStatus(backends, source.name)),
        fields: source.decoding.fields.map(({ name, type }) => ({ name, type })),
        files: await readFileProgress(log, source.name),
        trouble: ['kafka', 'social'].includes(source.type) ? await readTrouble(store, source.name) : undefined,
      })),
    ),
    Promise.all(directory.jobs.map((job) => jobStatus(backends, job))),
    Promise.all(directory.tables.map(({ name }) => requireHead(store, name))),
  ]);
  return { sources, jobs, tables: heads.map(tableStatus), views: heads.flatMap(viewsOf) };
}
