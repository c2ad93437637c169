/** Runs one fixture on backends in memory, with the workers of a real run: first the stream, and then a rebuild from the archive. */
import { randomUUID } from 'node:crypto';
import { copyFile, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { stringify } from 'lossless-json';
import { openArchive } from '../../backends/archive/open.ts';
import { readJobProgress } from '../../backends/catalog/job-progress.ts';
import { openEmbeddedLog } from '../../backends/log/embedded.ts';
import { openEmbeddedStore } from '../../backends/store/embedded.ts';
import { durationMillis } from '../../crds/duration.ts';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import { createArchiveWorker } from '../../workers/archive/worker.ts';
import { runBatch } from '../../workers/batch/run.ts';
import { ingestOnce } from '../../workers/ingest/ingest-once.ts';
import { tickAll } from '../../workers/ingest/ticks.ts';
import type { Page } from '../../workers/query/render.ts';
import { pause } from '../../workers/retry.ts';
import { givenSecrets } from '../../workers/secrets.ts';
import { listDeadLetters } from '../../workers/serve/dead-letter-list.ts';
import { TableReader } from '../../workers/serve/table-reader.ts';
import { createStreamWorker } from '../../workers/stream/worker.ts';
import { createContext, type WorkerContext } from '../../workers/worker.ts';
import { closeFolder } from '../data-folder.ts';
import type { Pipeline } from '../load-pipeline.ts';
import { publishAll } from '../local/roles.ts';
import { createLogger } from '../logger.ts';
import { letterDifference, rowDifference, textOf, type FoundLetter } from './differences.ts';
import type { Expectation, Fixture, FixtureInput } from './fixtures.ts';

export type Layer = 'stream' | 'batch';

export interface LayerResult {
  layer: Layer;
  seconds: number;
  /** Each starts with the place in the fixture. */
  failures: string[];
}

const STREAM_TUNING = { pollMillis: 20, batchPeriodMillis: 5 };
/** No worker is running by then. */
const RUN_TUNING = { pollMillis: 5, idleMillis: 0, closeMillis: 0 };

/** The pipeline without what reaches outside, or depends on today's date. */
function selfContained(pipeline: Pipeline): Pipeline {
  const inputs = { files: undefined, kafka: undefined, social: undefined };
  return {
    ...pipeline,
    sources: pipeline.sources.map((plan) => ({ ...plan, ...inputs, archive: { raw: plan.archive?.raw ?? true } })),
    tables: pipeline.tables.map((plan) => ({ ...plan, retentionMillis: undefined })),
    views: pipeline.views.map((plan) => ({ ...plan, export: undefined, dependsOn: [], recompute: 'all' })),
  };
}

async function allPages<Answer extends Page>(
  read: (query: URLSearchParams) => Promise<Answer>,
  query: URLSearchParams,
): Promise<Answer> {
  const answer = await read(query);
  for (let { next } = answer; next !== null && !query.has('limit');) {
    query.set('cursor', next);
    const page = await read(query);
    answer.rows.push(...page.rows);
    next = page.next;
  }
  return answer;
}

class Trial {
  private readonly context: WorkerContext;
  private readonly pipeline: Pipeline;
  private readonly fixture: Fixture;
  private readonly folder: string;
  private readonly signal: AbortSignal;

  constructor(context: WorkerContext, pipeline: Pipeline, fixture: Fixture, folder: string, signal: AbortSignal) {
    this.context = context;
    this.pipeline = selfContained(pipeline);
    this.fixture = fixture;
    this.folder = folder;
    this.signal = signal;
  }

  async stream(): Promise<string[]> {
    const { context, pipeline, fixture, signal } = this;
    await publishAll(context, pipeline, signal);
    for (const [at, input] of fixture.input.entries()) {
      const fault = await this.feed(input, at);
      if (fault) throw new HeadraceError('bad-input', `input[${at}]: ${fault}`);
    }
    for (const { name } of pipeline.sources) await tickAll(context.log, name, { release: true });
    for (const job of pipeline.jobs) await this.drain(job);
    const viewed = pipeline.views.filter(({ sql }) => sql).map(({ table }) => table);
    return this.check(({ table }) => !viewed.includes(table));
  }

  async batch(): Promise<string[]> {
    const { context, pipeline, signal } = this;
    for (const source of pipeline.sources) await createArchiveWorker(context, source).flush();
    for (const { name: table } of pipeline.tables) {
      await runBatch(context, { table, id: randomUUID(), reason: 'scheduled', tuning: RUN_TUNING }, signal);
    }
    return this.check(() => true);
  }

  /** Returns why it could not be taken in, if that is so. */
  private async feed(
    { source: name, text, records, file, idle }: FixtureInput,
    at: number,
  ): Promise<string | undefined> {
    const { context, signal } = this;
    if (idle !== undefined) {
      await tickAll(context.log, name, { release: true });
      return void (await tickAll(context.log, name, { idle: durationMillis(idle) }));
    }
    // A copy, since a file that is given twice would otherwise enter once.
    const path = join(this.folder, `${at}-${basename(file ?? 'input')}`);
    try {
      if (file !== undefined) await copyFile(file, path);
      else await writeFile(path, text ?? records!.map((record) => `${stringify(record)}\n`).join(''));
    } catch (error) {
      return messageOf(error);
    }
    const source = this.pipeline.sources.find((plan) => plan.name === name)!;
    return (await ingestOnce(context, source, { file: path }, { signal })).held[0]?.reason;
  }

  private async drain(job: Pipeline['jobs'][number]): Promise<void> {
    const done = new AbortController();
    const signal = AbortSignal.any([done.signal, this.signal]);
    const running = createStreamWorker(this.context, job, STREAM_TUNING)
      .run(signal)
      .finally(() => done.abort());
    running.catch(() => undefined);
    try {
      for (; !signal.aborted; await pause(STREAM_TUNING.pollMillis, signal)) {
        const { lag, stalled } = await readJobProgress(this.context, job);
        if (stalled) throw new HeadraceError('incomplete', `StreamJob ${job.name} stalled: ${stalled}`);
        if (lag === 0) return;
      }
    } finally {
      done.abort();
      await running;
    }
  }

  private async check(isDue: (expectation: Expectation) => boolean): Promise<string[]> {
    const { fixture } = this;
    const failures: string[] = [];
    for (const [at, expectation] of (fixture.expect ?? []).entries()) {
      const difference = isDue(expectation) && (await this.compareRows(expectation));
      if (difference) failures.push(`${fixture.locate(['expect', at])}: table ${expectation.table}: ${difference}`);
    }
    const difference = letterDifference(fixture.deadLetters ?? [], await this.deadLetters());
    return difference ? [...failures, `${fixture.locate(['deadLetters'])}: ${difference}`] : failures;
  }

  private async compareRows(expectation: Expectation): Promise<string | undefined> {
    const reader = new TableReader(this.context);
    const query = new URLSearchParams(
      Object.entries(expectation.query ?? {}).map(([name, value]) => [name, textOf(value)] as [string, string]),
    );
    try {
      const { columns, rows } = await allPages((page) => reader.query(expectation.table, page, this.signal), query);
      return rowDifference(expectation, columns, rows);
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      return error.message;
    }
  }

  private async deadLetters(): Promise<FoundLetter[]> {
    const letters: FoundLetter[] = [];
    for (const { name: source } of this.pipeline.sources) {
      const { names, rows } = await allPages(
        (page) => listDeadLetters(this.context.store, source, page),
        new URLSearchParams(),
      );
      for (const row of rows) {
        letters.push({
          ...Object.fromEntries(names.map((name, at) => [name, JSON.parse(row[at]!)])),
          source,
        } as FoundLetter);
      }
    }
    return letters;
  }
}

export async function runFixture(pipeline: Pipeline, fixture: Fixture, signal: AbortSignal): Promise<LayerResult[]> {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-test-'));
  const archive = openArchive({ directory: join(folder, 'archive') });
  const backends = { log: await openEmbeddedLog(':memory:'), store: await openEmbeddedStore(':memory:'), archive };
  const secrets = givenSecrets(new Map([...pipeline.secrets, ...Object.entries(fixture.secrets ?? {})]));
  const trial = new Trial(createContext(backends, createLogger('fatal'), secrets), pipeline, fixture, folder, signal);
  const results: LayerResult[] = [];
  try {
    let broken: string | undefined;
    for (const layer of ['stream', 'batch'] as const) {
      const started = performance.now();
      const failures = broken
        ? [broken]
        : await trial[layer]().catch((error: unknown) => {
            if (!(error instanceof HeadraceError)) throw error;
            return [(broken = `${fixture.locate([])}: ${error.message}`)];
          });
      results.push({ layer, failures, seconds: (performance.now() - started) / 1000 });
    }
    return results;
  } finally {
    await closeFolder(backends);
    await rm(folder, { recursive: true, force: true });
  }
}
