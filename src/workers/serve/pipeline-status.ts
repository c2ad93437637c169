/** How a namespace's pipeline is doing, as far as its log and its store tell. */
import type { Backends } from '../../backends/backends.ts';
import { readArchiveStatus } from '../../backends/catalog/archive-status.ts';
import { readDirectory, type Directory } from '../../backends/catalog/directory.ts';
import { requireHead, type FeedEntry, type Head } from '../../backends/catalog/head.ts';
import { readJobProgress, type JobProgress } from '../../backends/catalog/job-progress.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import { viewStatus, type ViewStatus } from '../../backends/catalog/runs.ts';
import { SteadyReads } from '../../backends/catalog/steady-read.ts';
import { deadSegmentsOf } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { nextRun } from '../../pipeline/schedule.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import { readFileProgress, type FileCounts } from '../ingest/files/progress.ts';
import { storedColumns } from '../query/query.ts';

type Job = Directory['jobs'][number];

export interface PipelineStatus {
  sources: (Pick<Directory['sources'][number], 'name' | 'type'> & {
    partitions: number | null;
    files: FileCounts;
    archive: Awaited<ReturnType<typeof readArchiveStatus>> | null;
  })[];
  views: (ViewStatus & { name: string; nextRun: string | null })[];
  jobs: (Job & JobProgress & { deadLetters: number })[];
  tables: { name: string; key: string[]; time: string | null; columns: TableColumn[] }[];
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export function countDeadLetters(store: Store, first: Head, isWanted: (feed: FeedEntry) => boolean): Promise<number> {
  return new SteadyReads(store).read(first, async (head, view) => {
    const feeds = head.feeds.filter(isWanted).map(({ id }) => id);
    const segments = await deadSegmentsOf(store, head, view);
    return sum(segments.filter(({ feed }) => feeds.includes(feed)).map(({ count }) => count));
  });
}

async function jobStatus(backends: Backends, job: Job): Promise<PipelineStatus['jobs'][number]> {
  const { lag, lagSeconds, stalled } = await readJobProgress(backends, job);
  const head = await requireHead(backends.store, job.table);
  return {
    ...job,
    lag,
    lagSeconds,
    stalled,
    deadLetters: await countDeadLetters(backends.store, head, (feed) => feed.job === job.name),
  };
}

function tableStatus(head: Head): PipelineStatus['tables'][number] {
  const { key, time } = head.plan.shape;
  return {
    name: head.plan.name,
    key,
    time: time?.column ?? null,
    columns: head.columns.length > 0 ? storedColumns(head) : [],
  };
}

/** A table without a BatchView is listed once it has had a run, under its own name. */
function viewsOf(head: Head): PipelineStatus['views'] {
  const { view, plan, lastRun, running } = head;
  if (!view && !lastRun && !running) return [];
  const next = view?.schedule === undefined ? null : nextRun(view.schedule, view.timeZone).toISOString();
  return [{ name: view?.name ?? plan.name, ...viewStatus(head, Date.now()), nextRun: next }];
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
        partitions: (await log.describeTopic(recordsTopic(source.name)))?.partitions ?? null,
        files: await readFileProgress(log, source.name),
      })),
    ),
    Promise.all(directory.jobs.map((job) => jobStatus(backends, job))),
    Promise.all(directory.tables.map(({ name }) => requireHead(store, name))),
  ]);
  return { sources, jobs, tables: heads.map(tableStatus), views: heads.flatMap(viewsOf) };
}
