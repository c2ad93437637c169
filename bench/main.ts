/** `npm run bench`. docs/benchmarks.md gives the method. */
import { mkdir, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';
import { startServices } from '../e2e/services/services.ts';
import { messageOf } from '../src/pipeline/errors.ts';
import { DEFAULT_TUNING, type Tuning } from '../src/workers/stream/tuning.ts';
import { benchmark, ENGINES, settingsOf, type Engine } from './benchmark.ts';
import { report } from './report.ts';
import { SOLO_WORKS } from './solo.ts';
import { SPARK_VERSION, type Properties } from './spark.ts';
import { WORK_NAMES, WORKS } from './works.ts';

interface Flags {
  work?: string;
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
    .addOption(new Option('--work <name>', 'run only this work').choices([...WORK_NAMES, ...Object.keys(SOLO_WORKS)]))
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
  const results: object[] = [];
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
    for (const [name, work] of Object.entries(flags.engine === 'spark' ? {} : SOLO_WORKS)) {
      if ((flags.work ?? name) !== name) continue;
      const options = { ...flags, settings: settingsOf(addresses), tell: console.error, signal: stop.signal };
      const { result, text } = await work.run({ ...options, records: flags.records ?? work.records });
      results.push({ work: name, result });
      console.log(text);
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
