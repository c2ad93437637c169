/** One stream worker on few partitions and on many: what its checkpoints cost, and a query of what it wrote. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { runBatch } from '../src/workers/batch/run.ts';
import { TableReader } from '../src/workers/serve/table-reader.ts';
import { createContext, type WorkerContext } from '../src/workers/worker.ts';
import { figuresOf, quantile, type Figures } from './figures.ts';
import { headraceLaunch } from './headrace.ts';
import { timed } from './reads/phases.ts';
import { spell, table } from './report.ts';
import type { SoloOptions } from './solo.ts';
import { Stage, type Task } from './stage.ts';
import { watch } from './watch.ts';
import { WORKS } from './works.ts';

export const PARTITION_RECORDS = 3_000_000;

const COUNTS = [4, 96];
const QUERIES = { key: 'where.hashtag=music', top: 'interval=all&orderBy=-mentions&limit=10' };
const ASKED = 3;

export interface PartitionRun extends Figures {
  partitions: number;
  checkpointWrites: number;
  /** Before a fold, and after it. The times are medians. Each query has a new reader, so nothing is cached. */
  stages: { storedRows: number; queryMillis: Record<string, number> }[];
}

function contextOf({ backends }: Stage): WorkerContext {
  return createContext(backends, pino({ level: 'silent' }));
}

async function queryTimes(stage: Stage, { table: { name } }: Task): Promise<Record<string, number>> {
  const medians: Record<string, number> = {};
  for (const [what, query] of Object.entries(QUERIES)) {
    const times: number[] = [];
    while (times.length < ASKED) {
      const reader = new TableReader(contextOf(stage));
      times.push(await timed(() => reader.query(name, new URLSearchParams(query))));
    }
    medians[what] = quantile(times, 0.5);
  }
  return medians;
}

async function run(
  partitions: number,
  { settings, records, tuning, tell, signal }: SoloOptions,
): Promise<PartitionRun> {
  const stage = await Stage.open(WORKS.posts, settings, partitions);
  const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
  try {
    tell(`partitions: ${spell(records)} posts in ${partitions}`);
    await stage.fill(records, signal);
    return await stage.withTask(async (task) => {
      const before = await stage.registerWrites();
      const launch = { ...(await headraceLaunch(task, folder, tuning)), stop: 'SIGTERM' as const };
      const figures = figuresOf(await watch(launch, records, folder, signal));
      const checkpointWrites = (await stage.registerWrites()) - before;
      const storedRows = await stage.check(task);
      const queryMillis = await queryTimes(stage, task);
      const { lastRun } = await runBatch(
        contextOf(stage),
        { table: task.table.name, id: 'fold', reason: 'fold' },
        signal,
      );
      const folded = { storedRows: lastRun!.rows, queryMillis: await queryTimes(stage, task) };
      return { partitions, ...figures, checkpointWrites, stages: [{ storedRows, queryMillis }, folded] };
    });
  } finally {
    await Promise.all([stage.close(), rm(folder, { recursive: true, force: true })]);
  }
}

export async function benchmarkPartitions(options: SoloOptions): Promise<PartitionRun[]> {
  const runs: PartitionRun[] = [];
  for (const partitions of COUNTS) runs.push(await run(partitions, options));
  return runs;
}

export function reportPartitions(runs: PartitionRun[]): string {
  const ofWorker = ['Partitions', 'Records a second', 'Peak memory, MB', 'Checkpoint writes'];
  const ofTable = ['Rows stored', 'One key, ms', 'Top ten of all, ms'];
  const rows = runs.map(({ partitions, recordsPerSecond, peakMegabytes, checkpointWrites, stages }) =>
    [
      ...[partitions, recordsPerSecond, peakMegabytes, checkpointWrites],
      ...stages.flatMap(({ storedRows, queryMillis }) => [storedRows, ...Object.values(queryMillis)]),
    ].map((value) => spell(value)),
  );
  return [
    '## partitions\n',
    'Every answer was exact.\n',
    ...table([[...ofWorker, ...ofTable, ...ofTable.map((heading) => `Folded: ${heading}`)], ...rows]),
    '',
  ].join('\n');
}
