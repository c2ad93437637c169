/** One work, made ready: its topic filled, its answer known, and an empty table for each run. */
import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client } from 'cassandra-driver';
import { pino } from 'pino';
import type { Backends, ClusterSettings } from '../src/backends/backends.ts';
import { Layouts } from '../src/backends/catalog/layouts.ts';
import { filesTopic, recordsTopic } from '../src/backends/catalog/names.ts';
import { publishJob, publishSource, publishTable } from '../src/backends/catalog/publish.ts';
import { closeBackends, openCluster } from '../src/backends/open.ts';
import { keyspaceName, tableName } from '../src/backends/store/cassandra/names.ts';
import { loadPipelines } from '../src/cli/load-pipeline.ts';
import type { JobPlan, SourcePlan, TablePlan } from '../src/pipeline/plan.ts';
import { LogWrites } from '../src/workers/ingest/log-writes.ts';
import { Answer } from './answer.ts';
import type { Work } from './works.ts';

/** All that an engine is told about one run. */
export interface Task {
  work: Work;
  settings: ClusterSettings;
  namespace: string;
  job: JobPlan;
  table: TablePlan;
}

const RECORDS_IN_AN_APPEND = 10_000;

interface Plans {
  source: SourcePlan;
  job: JobPlan;
  table: TablePlan;
}

async function plansOf(work: Work): Promise<Plans> {
  const file = fileURLToPath(new URL(`../examples/${work.example}/pipeline.yaml`, import.meta.url));
  const { sources, jobs, tables } = (await loadPipelines([file]))[0]!;
  const job = jobs.find(({ name }) => name === work.job)!;
  return {
    job,
    source: sources.find(({ name }) => name === job.source)!,
    table: tables.find(({ name }) => name === job.table)!,
  };
}

export class Stage {
  readonly #work: Work;
  readonly #plans: Plans;
  readonly #settings: ClusterSettings;
  readonly #namespace = `bench-${randomBytes(4).toString('hex')}`;
  readonly #backends: Backends;
  readonly #admin: Client;
  readonly #answer: Answer;
  #runs = 0;

  private constructor(work: Work, plans: Plans, settings: ClusterSettings) {
    this.#work = work;
    this.#plans = plans;
    this.#settings = settings;
    this.#backends = openCluster(settings, this.#namespace, pino({ level: 'silent' }));
    this.#admin = new Client({ ...settings.cassandra, socketOptions: { readTimeout: 120_000 } });
    this.#answer = new Answer(plans.table);
  }

  static async open(work: Work, settings: ClusterSettings): Promise<Stage> {
    return new Stage(work, await plansOf(work), settings);
  }

  /** Writes the records as ingest would: with its keys, envelopes and compression. */
  async fill(count: number, signal: AbortSignal): Promise<void> {
    const [{ source }, { layout, name }] = [this.#plans, this.#work];
    await publishSource(this.#backends, source);
    await new Layouts(this.#backends.store).save(layout);
    let records: { bytes: Buffer; line: number }[] = [];
    let line = 0;
    for (const record of this.#work.generate(count)) {
      for (const row of record.rows) this.#answer.expect(row);
      records.push({ bytes: Buffer.from(record.line), line: ++line });
      if (records.length < RECORDS_IN_AN_APPEND && line < count) continue;
      signal.throwIfAborted();
      const writes = new LogWrites(source, source.partitions);
      writes.add(records, layout, name);
      await this.#backends.log.append(writes.writes());
      records = [];
    }
  }

  /** The table is dropped afterwards, so that Cassandra does not flush and compact it during the next run. */
  async withTask<T>(run: (task: Task) => Promise<T>): Promise<T> {
    const name = `${this.#work.job}-${++this.#runs}`;
    const [table, job] = [
      { ...this.#plans.table, name },
      { ...this.#plans.job, name, table: name },
    ];
    await publishTable(this.#backends, table);
    await publishJob(this.#backends, job);
    const result = await run({ work: this.#work, settings: this.#settings, namespace: this.#namespace, job, table });
    await this.#admin.execute(`DROP TABLE ${keyspaceName(this.#namespace)}.${tableName(name)}`);
    return result;
  }

  check({ table }: Task): Promise<number> {
    return this.#answer.check(this.#backends.store, table.name);
  }

  async close(): Promise<void> {
    const { name } = this.#plans.source;
    await Promise.allSettled([
      ...[recordsTopic(name), filesTopic(name)].map((topic) => this.#backends.log.deleteTopic(topic)),
      this.#admin.execute(`DROP KEYSPACE IF EXISTS ${keyspaceName(this.#namespace)}`),
    ]);
    await Promise.all([this.#admin.shutdown(), closeBackends(this.#backends)]);
  }
}
