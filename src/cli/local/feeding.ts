/** Takes files in, and waits for the jobs to catch up. */
import { stat } from 'node:fs/promises';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { JobPlan, SourcePlan } from '../../pipeline/plan.ts';
import { describeInput } from '../../pipeline/source-input.ts';
import { ingestOnce, type OnceInput, type OnceResult } from '../../workers/ingest/ingest-once.ts';
import { pause, retry } from '../../workers/retry.ts';
import { readJobProgress } from '../../backends/catalog/job-progress.ts';
import type { WorkerContext } from '../../workers/worker.ts';
import { counted, tell } from '../output.ts';
import { startProgress } from '../progress.ts';
import type { Pair } from '../query.ts';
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

/** A file given by --input stands in for a source's server, so that YAML meant for a cluster can be tried anywhere. */
export function withoutStandIns(sources: LocalSource[], inputs: Feeding[]): LocalSource[] {
  const isFed = ({ name }: SourcePlan): boolean => inputs.some(({ source }) => source.name === name);
  return sources.map((source) =>
    isFed(source.plan) && source.directory === undefined
      ? { plan: { ...source.plan, files: undefined, kafka: undefined, social: undefined } }
      : source,
  );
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
