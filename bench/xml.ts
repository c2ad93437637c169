/** One large gzipped XML file of each kind, from a folder into Kafka, through an ingest worker started as a pod's is. */
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createGzip } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import { Client } from 'cassandra-driver';
import { pino } from 'pino';
import { generateConfiguration } from '../examples/network-xml/generate-cm.js';
import { generateMeasurements } from '../examples/network-xml/generate.js';
import type { Backends, ClusterSettings } from '../src/backends/backends.ts';
import { filesTopic, recordsTopic } from '../src/backends/catalog/names.ts';
import { publishSource } from '../src/backends/catalog/publish.ts';
import { closeBackends, openCluster } from '../src/backends/open.ts';
import { keyspaceName } from '../src/backends/store/cassandra/names.ts';
import { loadPipelines } from '../src/cli/load-pipeline.ts';
import type { SourcePlan } from '../src/pipeline/plan.ts';
import { partOf, VALUE } from '../src/pipeline/slice.ts';
import { readFileProgress } from '../src/workers/ingest/files/progress.ts';
import { workerLaunch } from './headrace.ts';
import { cpuMillisOf, peakBytesOf } from './watch.ts';

/** Measured objects, which make a little over 1 GB of XML. */
export const XML_RECORDS = 1_250_000;

export interface XmlRun {
  format: string;
  records: number;
  xmlMegabytes: number;
  seconds: number;
  cpuSeconds: number;
  peakMegabytes: number;
}

export interface XmlOptions {
  settings: ClusterSettings;
  records: number;
  tell: (message: string) => void;
  signal: AbortSignal;
}

/** The count of records, and a sum of the checksums of their values, which does not hang on their order. */
type Tally = [count: number, sum: number];
type Parts = Iterable<{ line: string; measured?: { counters: object }; configured?: { attributes: object } }>;

const SCHEDULE = { seed: 1, start: Date.UTC(2026, 2, 1, 12) };
/** A configured object is about a quarter as long as a measured one. */
const PARTS: Record<string, (records: number) => Parts> = {
  pm: (count) => generateMeasurements({ ...SCHEDULE, count }),
  cm: (count) => generateConfiguration({ ...SCHEDULE, count: Math.round(3.7 * count) }),
};
const POLL_MILLIS = 250;

function note(tally: Tally, values: object | undefined): void {
  if (!values) return;
  tally[0]++;
  tally[1] = (tally[1] + crc32(JSON.stringify(values))) % 2 ** 48;
}

async function writeXml(parts: Parts, file: string, signal: AbortSignal): Promise<{ bytes: number; tally: Tally }> {
  const written = { bytes: 0, tally: [0, 0] as Tally };
  function* chunks(): Iterable<string> {
    let chunk = '';
    for (const { line, measured, configured } of parts) {
      note(written.tally, measured?.counters ?? configured?.attributes);
      written.bytes += line.length + 1;
      if ((chunk += `${line}\n`).length < 1 << 20) continue;
      yield chunk;
      chunk = '';
    }
    yield chunk;
  }
  await pipeline(chunks(), createGzip(), createWriteStream(file), { signal });
  return written;
}

async function tallyOfLog({ log }: Backends, source: string): Promise<Tally> {
  const tally: Tally = [0, 0];
  const topic = recordsTopic(source);
  for (const { partition, earliest, end } of await log.bounds(topic)) {
    for (let offset = earliest; offset < end;) {
      const [slice] = await log.read(topic, [{ partition, offset }], { maxBytes: 8 << 20, maxWaitMillis: 1000 });
      for (let index = 0; slice && index < slice.count; index++) {
        const record = JSON.parse(partOf(slice, index, VALUE).toString()) as Record<string, object>;
        note(tally, record.counters ?? record.attributes);
      }
      offset = slice?.next ?? offset;
    }
  }
  return tally;
}

class XmlStage {
  readonly #namespace = `bench-${randomBytes(4).toString('hex')}`;
  readonly #options: XmlOptions;
  readonly #folder: string;
  readonly #backends: Backends;

  constructor(options: XmlOptions, folder: string) {
    this.#options = options;
    this.#folder = folder;
    this.#backends = openCluster(options.settings, this.#namespace, pino({ level: 'silent' }));
  }

  async run(example: SourcePlan): Promise<XmlRun> {
    const { records, tell, signal } = this.#options;
    const source = { ...example, files: { directory: { path: example.name }, settle: '1ms' } };
    const file = join(this.#folder, 'large.xml.gz');
    tell(`xml: generating a file of ${source.decoding.format.type}`);
    const { bytes, tally } = await writeXml(PARTS[source.name]!(records), file, signal);
    await publishSource(this.#backends, source);
    try {
      const figures = await this.#ingest(source, file);
      const found = await tallyOfLog(this.#backends, source.name);
      if (found.join() !== tally.join())
        throw new Error(`The log has ${found[0]} of ${tally[0]} records, or other values.`);
      return { format: source.decoding.format.type, records: tally[0], xmlMegabytes: bytes / 1e6, ...figures };
    } finally {
      await Promise.all([recordsTopic, filesTopic].map((topic) => this.#backends.log.deleteTopic(topic(source.name))));
    }
  }

  /** A file of no records goes first, so that the worker's start is not counted. */
  async #ingest(source: SourcePlan, file: string): Promise<Pick<XmlRun, 'seconds' | 'cpuSeconds' | 'peakMegabytes'>> {
    const { settings, signal } = this.#options;
    const directory = join(this.#folder, source.name);
    await mkdir(directory);
    await writeXml(PARTS[source.name]!(0), join(directory, 'empty.xml.gz'), signal);
    const config = { ...settings, namespace: this.#namespace, role: 'ingest', source, directory } as const;
    const { command, args, env } = await workerLaunch(config, this.#folder);
    const child = spawn(command, args, {
      env: { ...process.env, ...env, HEADRACE_LOG_LEVEL: 'warn' },
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const exited = once(child, 'exit');
    const finished = async (count: number): Promise<void> => {
      for (; ; await delay(POLL_MILLIS, undefined, { signal })) {
        const progress = await readFileProgress(this.#backends.log, source.name);
        if (progress.finished >= count) return;
        if (child.exitCode !== null || progress.held.length > 0) throw new Error('The ingest worker failed.');
      }
    };
    try {
      await finished(1);
      const [start, cpuMillis] = [performance.now(), cpuMillisOf(child.pid!)];
      await rename(file, join(directory, 'large.xml.gz'));
      await finished(2);
      const [seconds, cpuSeconds] = [(performance.now() - start) / 1000, (cpuMillisOf(child.pid!) - cpuMillis) / 1000];
      return { seconds, cpuSeconds, peakMegabytes: peakBytesOf(child.pid!) / 1e6 };
    } finally {
      child.kill('SIGKILL');
      await exited;
    }
  }

  async close(): Promise<void> {
    const admin = new Client({ ...this.#options.settings.cassandra, socketOptions: { readTimeout: 120_000 } });
    await Promise.allSettled([admin.execute(`DROP KEYSPACE IF EXISTS ${keyspaceName(this.#namespace)}`)]);
    await Promise.all([admin.shutdown(), closeBackends(this.#backends)]);
  }
}

export async function benchmarkXml(options: XmlOptions): Promise<XmlRun[]> {
  const file = fileURLToPath(new URL('../examples/network-xml/pipeline.yaml', import.meta.url));
  const { sources } = (await loadPipelines([file]))[0]!;
  const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
  const stage = new XmlStage(options, folder);
  try {
    const runs: XmlRun[] = [];
    for (const source of sources) runs.push(await stage.run(source));
    return runs;
  } finally {
    await Promise.all([stage.close(), rm(folder, { recursive: true, force: true })]);
  }
}
