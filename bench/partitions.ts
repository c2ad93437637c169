/** One stream worker on few partitions and on many: what its checkpoints cost, and a query of what it wrote. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { TableReader } from '../src/workers/serve/table-reader.ts';
import { createContext } from '../src/workers/worker.ts';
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
const ASKED = 5;

export interface PartitionRun extends Figures {
  partitions: number;
  checkpointWrites: number;
  storedRows: number;
  /** Medians. Each query has a new reader, so nothing is cached. */
  queryMillis: Record<string, number>;
}

async function queryTimes({ backends }: Stage, { table: { name } }: Task): Promise<Record<string, number>> {
  const medians: Record<string, number> = {};
  for (const [what, query] of Object.entries(QUERIES)) {
    const times: number[] = [];
    while (times.length < ASKED) {
      const reader = new TableReader(createContext(backends, pino({ level: 'silent' })));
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
      const figures = figuresOf(await watch(await headraceLaunch(task, folder, tuning), records, folder, signal));
      const checkpointWrites = (await stage.registerWrites()) - before;
      const storedRows = await stage.check(task);
      return { partitions, ...figures, checkpointWrites, storedRows, queryMillis: await queryTimes(stage, task) };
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
  const headings = ['Partitions', 'Records a second', 'Peak memory, MB', 'Checkpoint writes', 'Rows stored'];
  const rows = runs.map(({ partitions, recordsPerSecond, peakMegabytes, checkpointWrites, storedRows, queryMillis }) =>
    [partitions, recordsPerSecond, peakMegabytes, checkpointWrites, storedRows, ...Object.values(queryMillis)].map(
      (value) => spell(value),
    ),
  );
  return [
    '## partitions\n',
    'Every answer was exact.\n',
    ...table([[...headings, 'One key, ms', 'Top ten of all, ms'], ...rows]),
    '',
  ].join('\n');
}
