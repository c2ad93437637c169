/** Takes files in, and waits for the jobs to catch up. */
import { stat } from 'node:fs/promises';
import { readJobProgress } from '../../backends/catalog/job-progress.ts';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { JobPlan, SourcePlan } from '../../pipeline/plan.ts';
import { describeInput, isReadInPlace } from '../../pipeline/source-input.ts';
import { ingestOnce, type OnceInput, type OnceResult } from '../../workers/ingest/ingest-once.ts';
import { copyTopicOnce } from '../../workers/ingest/topics/topic-copy.ts';
import { pause, retry } from '../../workers/retry.ts';
import type { WorkerContext } from '../../workers/worker.ts';
import type { Pipeline } from '../load-pipeline.ts';
import { counted, tell } from '../output.ts';
import { startProgress } from '../progress.ts';
import type { Pair } from '../query.ts';
import type { RunOptions } from '../run.ts';
import type { LocalSource } from './roles.ts';

export interface Feeding {
  source: SourcePlan;
  input: OnceInput;
}

const CHECK_MILLIS = 50;

/** Checks the --input options before anything is started. */
export async function namedInputs(pairs: Pair[], sources: LocalSource[]): Promise<Feeding[]> {
  return Promise.all(
    pairs.map(async ([name, path]) => {
      const source = sources.find(({ plan }) => plan.name === name);
      const names = sources.map(({ plan }) => plan.name);
      if (!source) throw new HeadraceError('bad-option', `--input: no running source "${name}". ${hint(name, names)}`);
      const found = await stat(path).catch(() => undefined);
      if (!found?.isFile()) {
        throw new HeadraceError(
          'bad-option',
          `--input: ${path} ${found ? 'is not a regular file' : 'does not exist'}.`,
        );
      }
      return { source: source.plan, input: { file: path, directory: source.directory } };
    }),
  );
}

/**
 * So that YAML meant for a cluster can be tried anywhere, a source takes records by HTTP and --input instead when that
 * gives it a file in place of its server, and when it names a topic but the run has no Kafka.
 */
export function withStandIns(pipeline: Pipeline, { input = [], kafka }: Pick<RunOptions, 'input' | 'kafka'>): Pipeline {
  const sources = pipeline.sources.map((plan) => {
    const isFed = input.some(([name]) => name === plan.name);
    if (isFed && kafka && isReadInPlace(plan)) {
      throw new HeadraceError(
        'bad-option',
        `--input: ${plan.name} reads ${describeInput(plan)} in place, which Headrace never writes to.`,
      );
    }
    if (plan.kafka && !kafka && !isFed) tell(`${plan.name}: without --kafka, ${describeInput(plan)} is not read.`);
    const isReplaced = (isFed && !plan.files?.directory) || (plan.kafka && !kafka);
    return isReplaced ? { ...plan, files: undefined, kafka: undefined, social: undefined } : plan;
  });
  return { ...pipeline, sources };
}

/** Copies what existing topics hold now. A social stream has no end to read up to. */
export async function feedFromTopics(
  context: WorkerContext,
  sources: LocalSource[],
  signal: AbortSignal,
): Promise<void> {
  for (const { plan } of sources) {
    if (plan.social) tell(`${plan.name}: with --once, ${describeInput(plan)} is not read.`);
    if (!plan.kafka?.copy) continue;
    const records = await copyTopicOnce(context, new Layouts(context.store), plan, signal);
    tell(`${plan.name}: ${counted(records, 'new record')} from ${describeInput(plan)}`);
  }
}

export function storeInputs(sources: LocalSource[]): Feeding[] {
  return sources.flatMap(({ plan, directory }) => (plan.files ? [{ source: plan, input: { directory } }] : []));
}

/** Returns the files that were held back. */
export async function feed(
  context: WorkerContext,
  feedings: Feeding[],
  signal: AbortSignal,
): Promise<OnceResult['held']> {
  const held: OnceResult['held'] = [];
  for (const { source, input } of feedings) {
    const path = input.file ?? input.directory ?? describeInput(source);
    const bar = startProgress(`Reading into ${source.name}`, 'bytes');
    const onProgress = (done: number, total: number): void => bar.update(done, total);
    const result = await ingestOnce(context, source, input, { signal, onProgress }).finally(() => bar.finish());
    if (signal.aborted) break;
    tell(`${source.name}: ${counted(result.records, 'new record')} from ${path}`);
    for (const file of result.held) tell(`${source.name}: ${file.path} is held: ${file.reason}`);
    for (const file of result.damaged ?? []) tell(`${source.name}: ${file.path} is damaged: ${file.reason}`);
    held.push(...result.held);
  }
  return held;
}

/** Ends when every job has caught up or stalled. */
export async function drain(context: WorkerContext, jobs: JobPlan[], signal: AbortSignal): Promise<void> {
  const bar = startProgress('Computing', 'records');
  for (; !signal.aborted; await pause(CHECK_MILLIS, signal)) {
    const read = (): Promise<Awaited<ReturnType<typeof readJobProgress>>[]> =>
      Promise.all(jobs.map((job) => readJobProgress(context, job)));
    const going = (await retry(read, context.logger, signal)).filter(({ stalled }) => !stalled);
    const total = going.reduce((sum, { end }) => sum + end, 0);
    const left = going.reduce((sum, { lag }) => sum + (lag ?? 0), 0);
    if (left === 0) break;
    bar.update(total - left, total);
  }
  bar.finish();
}
