/** How a namespace's pipeline is doing, as far as its log and its store tell. */
import type { Backends } from '../../backends/backends.ts';
import { checkpointName, feedId, type Checkpoint } from '../../backends/catalog/checkpoint.ts';
import { readDeadSegments } from '../../backends/catalog/dead-letters.ts';
import { readDirectory, type Directory } from '../../backends/catalog/directory.ts';
import { readDocument } from '../../backends/catalog/documents.ts';
import { readHead } from '../../backends/catalog/head.ts';
import { recordsTopic } from '../../backends/catalog/names.ts';
import type { Store } from '../../backends/store/store.ts';
import type { TableColumn } from '../../pipeline/table-columns.ts';
import { readFileProgress, type FileCounts } from '../ingest/files/progress.ts';
import { storedColumns } from './query.ts';

type Job = Directory['jobs'][number];

export interface JobProgress {
  /** The offsets of the source whose results queries do not show yet. Null when the source has no topic. */
  lag: number | null;
  /** Why the job cannot go on. */
  stalled: string | null;
}

export interface PipelineStatus {
  sources: (Directory['sources'][number] & { partitions: number | null; files: FileCounts })[];
  jobs: (Job & JobProgress & { deadLetters: number })[];
  tables: { name: string; key: string[]; time: string | null; columns: TableColumn[] }[];
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export async function readJobProgress({ log, store }: Backends, job: Job): Promise<JobProgress & { end: number }> {
  const topic = await log.describeTopic(recordsTopic(job.source));
  if (!topic) return { lag: null, end: 0, stalled: null };
  const feed = feedId(job, topic.incarnation);
  const partitions = await Promise.all(
    (await log.bounds(recordsTopic(job.source))).map(async ({ partition, earliest, end }) => {
      const checkpoint = (await readDocument<Checkpoint>(store, checkpointName(feed, partition)))?.document;
      return { end, lag: Math.max(0, end - (checkpoint?.written ?? earliest)), stalled: checkpoint?.stalled };
    }),
  );
  return {
    lag: sum(partitions.map(({ lag }) => lag)),
    end: sum(partitions.map(({ end }) => end)),
    stalled: partitions.find(({ stalled }) => stalled)?.stalled ?? null,
  };
}

async function jobStatus(backends: Backends, job: Job): Promise<PipelineStatus['jobs'][number]> {
  const { lag, stalled } = await readJobProgress(backends, job);
  const segments = (await readDeadSegments(backends.store, job.source)).filter((segment) => segment.job === job.name);
  return { ...job, lag, stalled, deadLetters: sum(segments.map(({ count }) => count)) };
}

async function tableStatus(store: Store, name: string): Promise<PipelineStatus['tables'][number]> {
  const head = (await readHead(store, name))!;
  const { key, time } = head.plan.shape;
  return { name, key, time: time?.column ?? null, columns: head.columns.length > 0 ? storedColumns(head) : [] };
}

export async function readPipelineStatus(backends: Backends): Promise<PipelineStatus> {
  const { log, store } = backends;
  const directory = await readDirectory(store);
  const [sources, jobs, tables] = await Promise.all([
    Promise.all(
      directory.sources.map(async (source) => ({
        ...source,
        partitions: (await log.describeTopic(recordsTopic(source.name)))?.partitions ?? null,
        files: await readFileProgress(log, source.name),
      })),
    ),
    Promise.all(directory.jobs.map((job) => jobStatus(backends, job))),
    Promise.all(directory.tables.map(({ name }) => tableStatus(store, name))),
  ]);
  return { sources, jobs, tables };
}
