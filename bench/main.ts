/** `npm run bench`. docs/benchmarks.md gives the method. */
import { mkdir, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';
import { startServices } from '../e2e/services/services.ts';
import { messageOf } from '../src/pipeline/errors.ts';
import { DEFAULT_TUNING, type Tuning } from '../src/workers/stream/tuning.ts';
import { benchmark, ENGINES, settingsOf, type Engine, type Result } from './benchmark.ts';
import { benchmarkDelta, DELTA_RECORDS, type DeltaResult } from './delta.ts';
import { benchmarkFiles, FILE_RECORDS, reportFiles, type FilesRun } from './files.ts';
import { benchmarkReads, POSTS_A_SECOND, READ_RECORDS, reportReads, type ReadResult } from './reads/reads.ts';
import { benchmarkRebuilds, REBUILD_RECORDS, type RebuildResult } from './rebuild.ts';
import { report, reportDelta, reportRebuilds } from './report.ts';
import { SPARK_VERSION, type Properties } from './spark.ts';
import { WORK_NAMES, WORKS, type WorkName } from './works.ts';
import { reportXml } from './xml-report.ts';
import { benchmarkXml, XML_RECORDS, type XmlRun } from './xml.ts';

interface Flags {
  work?: WorkName | 'rebuild' | 'delta' | 'reads' | 'xml' | 'files';
  engine?: Engine;
  rounds: number;
  records?: number;
  kafka?: string;
  cassandra?: string;
  sparkOffsets?: number;
  sparkConf?: Properties;
  tuning?: Partial<Tuning>;
}

function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 up.');
  return Number(text);
}

function pair(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Give NAME=VALUE.');
  return [name, value];
}

function addProperty(text: string, properties: Properties = {}): Properties {
  return { ...properties, ...Object.fromEntries([pair(text)]) };
}

function addTuning(text: string, tuning: Partial<Tuning> = {}): Partial<Tuning> {
  const [name, value] = pair(text);
  if (Object.hasOwn(DEFAULT_TUNING, name)) return { ...tuning, [name]: positive(value) };
  throw new InvalidArgumentError(`Choose from: ${Object.keys(DEFAULT_TUNING).join(', ')}.`);
}

function readFlags(): Flags {
  return new Command('npm run bench --')
    .description("Runs the examples' main jobs on Headrace and on Spark, and checks their answers.")
    .addOption(
      new Option('--work <name>', 'run only this work').choices([
        ...WORK_NAMES,
        'rebuild',
        'delta',
        'reads',
        'xml',
        'files',
      ]),
    )
    .addOption(new Option('--engine <name>', 'run only this engine').choices(ENGINES))
    .option('--rounds <n>', 'runs of each work on each engine', positive, 3)
    .option('--records <n>', "the size of the input, in place of each work's own", positive)
    .option('--kafka <host:port>', 'use this broker, with --cassandra, and start none')
    .option('--cassandra <host:port>', 'use this node, in datacenter1, with --kafka')
    .option('--spark-offsets <n>', "Spark's maxOffsetsPerTrigger, in place of finding it by trials", positive)
    .option('--spark-conf <name=value>', 'a Spark setting; may be repeated', addProperty)
    .option('--tuning <name=value>', "a value of the stream worker's tuning; may be repeated", addTuning)
    .parse()
    .opts<Flags>();
}

async function servicesFor({
  kafka,
  cassandra,
}: Flags): Promise<{ kafka: string; cassandra: string; close?: () => Promise<void> }> {
  if (kafka && cassandra) return { kafka, cassandra };
  if (kafka || cassandra) throw new Error('Give both --kafka and --cassandra, or neither.');
  console.error('Starting Kafka and Cassandra');
  const services = await startServices({ engine: 'jars', kafkaHeap: '1g', cassandraHeap: '3g' });
  return { kafka: services.kafka.address, cassandra: services.cassandra.address, close: () => services.close() };
}

async function save(content: object): Promise<string> {
  const folder = new URL('results/', import.meta.url);
  const file = new URL(`${new Date().toISOString().replaceAll(':', '')}.json`, folder);
  await mkdir(folder, { recursive: true });
  await writeFile(file, `${JSON.stringify(content, null, 2)}\n`);
  return fileURLToPath(file);
}

async function main(flags: Flags): Promise<void> {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort(new Error('Interrupted.')));
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model}), ${memory}, Node ${process.versions.node}, Spark ${SPARK_VERSION}`;
  const { close, ...addresses } = await servicesFor(flags);
  const results: (Result | RebuildResult | DeltaResult | ReadResult | XmlRun[] | FilesRun[])[] = [];
  try {
    console.log(`${machine}\n`);
    for (const name of WORK_NAMES.filter((work) => (flags.work ?? work) === work)) {
      const result = await benchmark(WORKS[name], {
        ...flags,
        ...addresses,
        engines: flags.engine ? [flags.engine] : ENGINES,
        records: flags.records ?? WORKS[name].records,
        sparkProperties: flags.sparkConf,
        tell: console.error,
        signal: stop.signal,
      });
      results.push(result);
      console.log(report(result));
    }
    if ((flags.work ?? 'rebuild') === 'rebuild' && flags.engine !== 'spark') {
      const settings = settingsOf(addresses);
      const result = await benchmarkRebuilds({
        settings,
        records: flags.records ?? REBUILD_RECORDS,
        rounds: flags.rounds,
        tell: console.error,
        signal: stop.signal,
      });
      results.push(result);
      console.log(reportRebuilds(result));
    }
    if ((flags.work ?? 'delta') === 'delta' && flags.engine !== 'spark') {
      const { records = DELTA_RECORDS, tuning } = flags;
      const result = await benchmarkDelta({
        settings: settingsOf(addresses),
        records,
        tuning,
        tell: console.error,
        signal: stop.signal,
      });
      results.push(result);
      console.log(reportDelta(result));
    }
    if ((flags.work ?? 'reads') === 'reads' && flags.engine !== 'spark') {
      const sizes = { records: flags.records ?? READ_RECORDS, rate: POSTS_A_SECOND, watchers: 1000 };
      const result = await benchmarkReads({
        settings: settingsOf(addresses),
        ...sizes,
        tell: console.error,
        signal: stop.signal,
      });
      results.push(result);
      console.log(reportReads(result));
    }
    if ((flags.work ?? 'xml') === 'xml' && flags.engine !== 'spark') {
      const [settings, records] = [settingsOf(addresses), flags.records ?? XML_RECORDS];
      const runs = await benchmarkXml({ settings, records, tell: console.error, signal: stop.signal });
      results.push(runs);
      console.log(reportXml(runs));
    }
    if ((flags.work ?? 'files') === 'files' && flags.engine !== 'spark') {
      const [settings, records] = [settingsOf(addresses), flags.records ?? FILE_RECORDS];
      const runs = await benchmarkFiles({ settings, records, tell: console.error, signal: stop.signal });
      results.push(runs);
      console.log(reportFiles(runs));
    }
  } finally {
    await close?.();
  }
  console.error(`The figures of every run are in ${await save({ format: 1, machine, flags, results })}`);
}

await main(readFlags()).catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
