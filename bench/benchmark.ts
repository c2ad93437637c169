/** Runs one work on the engines in turn, round after round, and checks every run's answer. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ClusterSettings } from '../src/backends/backends.ts';
import type { Tuning } from '../src/workers/stream/tuning.ts';
import { calibrate } from './calibrate.ts';
import { figuresOf, type Figures } from './figures.ts';
import { headraceLaunch } from './headrace.ts';
import { prepareSpark, type Properties } from './spark.ts';
import { Stage, type Task } from './stage.ts';
import { watch, type Launch } from './watch.ts';
import type { Work, WorkName } from './works.ts';

export const ENGINES = ['headrace', 'spark'] as const;
export type Engine = (typeof ENGINES)[number];

export interface Options {
  kafka: string;
  cassandra: string;
  engines: readonly Engine[];
  rounds: number;
  records: number;
  /** Found by trials when left out. */
  sparkOffsets?: number;
  sparkProperties?: Properties;
  tuning?: Partial<Tuning>;
  tell: (progress: string) => void;
  signal: AbortSignal;
}

/** A run whose answer was right. */
export interface Run extends Figures {
  engine: Engine;
  round: number;
  storedRows: number;
}

export interface Result {
  work: WorkName;
  records: number;
  sparkOffsets?: number;
  runs: Run[];
}

export function settingsOf({ kafka, cassandra }: Pick<Options, 'kafka' | 'cassandra'>): ClusterSettings {
  return {
    kafka: { brokers: [kafka], replicationFactor: 1 },
    cassandra: { contactPoints: [cassandra], localDataCenter: 'datacenter1', replicationFactor: 1 },
  };
}

export async function benchmark(work: Work, options: Options): Promise<Result> {
  const stage = await Stage.open(work, settingsOf(options));
  const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
  try {
    options.tell(`${work.name}: generating ${options.records.toLocaleString('en')} records`);
    await stage.fill(options.records, options.signal);
    return await compare(work, stage, folder, options);
  } finally {
    await Promise.all([stage.close(), rm(folder, { recursive: true, force: true })]);
  }
}

async function compare(work: Work, stage: Stage, folder: string, options: Options): Promise<Result> {
  const { engines, records, tell, signal } = options;
  async function measure(label: string, launch: Launch): Promise<Figures> {
    const figures = figuresOf(await watch(launch, records, folder, signal));
    const [rate, millis] = [figures.recordsPerSecond, figures.medianBatchMillis].map(Math.round);
    tell(`${work.name}: ${label}: ${rate} records a second, median batch ${millis} ms`);
    return figures;
  }

  const spark = engines.includes('spark') ? await prepareSpark(folder, options.sparkProperties) : undefined;
  const trial = (offsets: number): Promise<number> =>
    stage.withTask(
      async (task) => (await measure(`spark on trial at ${offsets}`, spark!(task, offsets))).medianBatchMillis,
    );
  const sparkOffsets = spark && (options.sparkOffsets ?? (await calibrate(work.sparkOffsets, trial)));

  async function run(engine: Engine, round: number, task: Task): Promise<Run> {
    const launch =
      engine === 'spark' ? spark!(task, sparkOffsets!) : await headraceLaunch(task, folder, options.tuning);
    const figures = await measure(`${engine}, round ${round}`, launch);
    return { engine, round, ...figures, storedRows: await stage.check(task) };
  }

  const runs: Run[] = [];
  for (let round = 1; round <= options.rounds; round++) {
    // Turns alternate, so that neither engine always meets the warmer servers.
    for (const engine of round % 2 === 1 ? engines : engines.toReversed()) {
      runs.push(await stage.withTask((task) => run(engine, round, task)));
    }
  }
  return { work: work.name, records, sparkOffsets, runs };
}
