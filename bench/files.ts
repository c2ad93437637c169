/** SMSC files from a folder into Kafka, through an ingest worker started as a pod's is: one large, many small, and few. */
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, renameSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate, setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { crc32 } from '@node-rs/crc32';
import { Client } from 'cassandra-driver';
import { pino } from 'pino';
import { generateMessages } from '../examples/smsc/generate.js';
import type { Backends } from '../src/backends/backends.ts';
import { recordsTopic, topicsOf } from '../src/backends/catalog/names.ts';
import { publishSource } from '../src/backends/catalog/publish.ts';
import { closeBackends, openCluster } from '../src/backends/open.ts';
import { keyspaceName } from '../src/backends/store/cassandra/names.ts';
import { loadPipelines } from '../src/cli/load-pipeline.ts';
import type { SourcePlan } from '../src/pipeline/plan.ts';
import { partOf, VALUE } from '../src/pipeline/slice.ts';
import { readFileProgress } from '../src/workers/ingest/files/progress.ts';
import { workerLaunch } from './headrace.ts';
import { cpuMillisOf, peakBytesOf } from './watch.ts';
import type { XmlOptions as Options } from './xml.ts';

/** The lines of the large file, which make a little over 2.5 GB. */
export const FILE_RECORDS = 4_400_000;

export interface FilesRun {
  files: number;
  records: number;
  megabytes: number;
  seconds: number;
  cpuSeconds: number;
  peakMegabytes: number;
}

type Figures = Pick<FilesRun, 'seconds' | 'cpuSeconds' | 'peakMegabytes'>;

const [FEW, MANY] = [100, 10_000];
/** A small file is about 30 kB. */
const LINES_IN_A_SMALL_FILE = 50;
const LINES_IN_A_WRITE = 2000;
const WARM_UP_FILES = 200;
const POLL_MILLIS = 100;
const SUM_LIMIT = 2 ** 48;

/** Returns the bytes, and a sum of the lines' checksums, which does not hang on their order. */
async function writeFiles(
  folder: string,
  files: number,
  records: number,
  signal: AbortSignal,
): Promise<[number, number]> {
  const lines = generateMessages({
    seed: 1,
    start: Date.UTC(2026, 2, 1, 12),
    count: Infinity,
    rate: 1000,
    faults: false,
  });
  let [bytes, sum] = [0, 0];
  mkdirSync(folder);
  for (let file = 0; file < files; file++) {
    for (let left = records / files; left > 0; left -= LINES_IN_A_WRITE) {
      const some = Array.from({ length: Math.min(left, LINES_IN_A_WRITE) }, () => lines.next().value!.line);
      const text = `${some.join('\n')}\n`;
      bytes += Buffer.byteLength(text);
      sum = some.reduce((total, line) => (total + crc32(line)) % SUM_LIMIT, sum);
      appendFileSync(join(folder, `${file}.cdr`), text);
      await setImmediate(undefined, { signal });
    }
  }
  return [bytes, sum];
}

async function sumOfLog({ log }: Backends, source: string): Promise<number> {
  const topic = recordsTopic(source);
  let sum = 0;
  for (const { partition, earliest, end } of await log.bounds(topic)) {
    for (let offset = earliest; offset < end;) {
      const slices = await log.read(topic, [{ partition, offset }], { maxBytes: 8 << 20, maxWaitMillis: 1000 });
      for (const slice of slices) {
        for (let index = 0; index < slice.count; index++) sum = (sum + crc32(partOf(slice, index, VALUE))) % SUM_LIMIT;
        offset = slice.next;
      }
    }
  }
  return sum;
}

class FilesStage {
  readonly #namespace = `bench-${randomBytes(4).toString('hex')}`;
  readonly #options: Options;
  readonly #backends: Backends;

  constructor(options: Options) {
    this.#options = options;
    this.#backends = openCluster(options.settings, this.#namespace, pino({ level: 'silent' }));
  }

  async run(example: SourcePlan, files: number, records: number): Promise<FilesRun> {
    const { tell, signal } = this.#options;
    const source = {
      ...example,
      name: `smsc-${files}`,
      files: { directory: { path: 'in' }, settle: '1ms', poll: '500ms' },
    };
    const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
    try {
      tell(`files: ${records} lines in ${files}`);
      const [, warmUpSum] = await writeFiles(
        join(folder, 'in'),
        WARM_UP_FILES,
        WARM_UP_FILES * LINES_IN_A_SMALL_FILE,
        signal,
      );
      const [bytes, sum] = await writeFiles(join(folder, 'coming'), files, records, signal);
      await publishSource(this.#backends, source);
      const figures = await this.#ingest(source, folder, files);
      if ((await sumOfLog(this.#backends, source.name)) !== (warmUpSum + sum) % SUM_LIMIT) {
        throw new Error('The log does not hold each line once.');
      }
      return { files, records, megabytes: bytes / 1e6, ...figures };
    } finally {
      await rm(folder, { recursive: true, force: true });
      await Promise.allSettled(topicsOf(source.name).map((topic) => this.#backends.log.deleteTopic(topic)));
    }
  }

  /** The clock starts once the worker has read the first files, when all the others appear at once. */
  async #ingest(source: SourcePlan, folder: string, files: number): Promise<Figures> {
    const { settings, signal } = this.#options;
    const directory = join(folder, 'in');
    const launch = await workerLaunch(
      { ...settings, namespace: this.#namespace, role: 'ingest', source, directory },
      folder,
    );
    const env = { ...process.env, ...launch.env, HEADRACE_LOG_LEVEL: 'warn' };
    const worker = spawn(launch.command, launch.args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
    const exited = once(worker, 'exit');
    const reach = async (count: number): Promise<[number, number]> => {
      while ((await readFileProgress(this.#backends.log, source.name)).finished < count) {
        if (worker.exitCode !== null) throw new Error('The ingest worker failed.');
        await delay(POLL_MILLIS, undefined, { signal });
      }
      return [performance.now() / 1000, cpuMillisOf(worker.pid!) / 1000];
    };
    try {
      const [start, cpuAtStart] = await reach(WARM_UP_FILES);
      renameSync(join(folder, 'coming'), join(directory, 'new'));
      const [end, cpuAtEnd] = await reach(WARM_UP_FILES + files);
      return { seconds: end - start, cpuSeconds: cpuAtEnd - cpuAtStart, peakMegabytes: peakBytesOf(worker.pid!) / 1e6 };
    } finally {
      worker.kill('SIGKILL');
      await exited;
    }
  }

  async close(): Promise<void> {
    const admin = new Client({ ...this.#options.settings.cassandra, socketOptions: { readTimeout: 120_000 } });
    await admin.execute(`DROP KEYSPACE IF EXISTS ${keyspaceName(this.#namespace)}`).catch(() => undefined);
    await Promise.all([admin.shutdown(), closeBackends(this.#backends)]);
  }
}

/** With fewer records, the small files are fewer too, and keep their size. */
export async function benchmarkFiles(options: Options): Promise<FilesRun[]> {
  const file = fileURLToPath(new URL('../examples/smsc/pipeline.yaml', import.meta.url));
  const source = (await loadPipelines([file]))[0]!.sources[0]!;
  const few = Math.max(2, Math.min(FEW, Math.floor((options.records * FEW) / (MANY * LINES_IN_A_SMALL_FILE))));
  const many = (few * MANY) / FEW;
  const stage = new FilesStage(options);
  try {
    return [
      await stage.run(source, 1, options.records),
      await stage.run(source, few, many * LINES_IN_A_SMALL_FILE),
      await stage.run(source, many, many * LINES_IN_A_SMALL_FILE),
    ];
  } finally {
    await stage.close();
  }
}

export function reportFiles(runs: FilesRun[]): string {
  const [large, few, many] = runs as [FilesRun, FilesRun, FilesRun];
  const rowOf = ({ files, records, megabytes, seconds, cpuSeconds, peakMegabytes }: FilesRun): string =>
    `| ${[files, records, megabytes.toFixed(0), seconds.toFixed(1), cpuSeconds.toFixed(1), peakMegabytes.toFixed(0)].join(' | ')} |`;
  return [
    '| Files | Records | MB | Seconds | CPU seconds | Peak MB |',
    '|---|---|---|---|---|---|',
    ...runs.map(rowOf),
    '',
    `The large file peaks at ${large.peakMegabytes.toFixed(0)} MB. The target is under 400.`,
    `${many.files} files take ${(many.seconds / few.seconds).toFixed(2)} times as long as the same bytes in ${few.files}. The target is 2 at most.\n`,
  ].join('\n');
}
