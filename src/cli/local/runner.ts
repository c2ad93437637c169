/** `headrace run`: every role in one process. */
import { once } from 'node:events';
import { HeadraceError } from '../../pipeline/errors.ts';
import { describeInput, inputKind, isReadInPlace } from '../../pipeline/source-input.ts';
import { createArchiveWorker } from '../../workers/archive/worker.ts';
import { hostWorkers } from '../../workers/host.ts';
import { loopbackGuard } from '../../workers/http/guards.ts';
import { givenSecrets } from '../../workers/secrets.ts';
import { readPipelineStatus } from '../../workers/serve/pipeline-status.ts';
import { createContext, type WorkerContext } from '../../workers/worker.ts';
import { claimFolder, closeFolder, removeAddress, writeAddress } from '../data-folder.ts';
import { loadPipeline, type Pipeline } from '../load-pipeline.ts';
import { createLogger } from '../logger.ts';
import { tell } from '../output.ts';
import { DEFAULT_PORT, type RunOptions } from '../run.ts';
import { stopSignal } from '../signals.ts';
import { printStatus } from '../status.ts';
import { endInput } from './end-of-input.ts';
import { drain, feed, feedFromTopics, namedInputs, storeInputs, withStandIns, type Feeding } from './feeding.ts';
import { activeJobs, activeSources, createWorkers, publishAll, scheduledTables, type LocalSource } from './roles.ts';
import { createScheduler, endLeftRuns } from './scheduler.ts';
import { runViewsOnce } from './views-once.ts';

const HOST = '127.0.0.1';

type Archiver = ReturnType<typeof createArchiveWorker>;

interface Run {
  context: WorkerContext;
  pipeline: Pipeline;
  sources: LocalSource[];
  inputs: Feeding[];
  options: RunOptions;
}

function announce({ pipeline, sources }: Run, url: string): void {
  tell(`Headrace is running at ${url}. Open that for the dashboard. Ctrl-C stops it.`);
  for (const { plan, directory } of sources) {
    const place = plan.files ? `files in ${directory ?? describeInput(plan)}` : describeInput(plan);
    tell(
      `  source ${plan.name}: ${inputKind(plan) === 'http' ? `POST ${url}/v1/sources/${plan.name}/records` : place}`,
    );
  }
  for (const { name } of pipeline.tables) tell(`  table ${name}: ${url}/v1/tables/${name}/rows`);
}

async function runOnce(
  { context, pipeline, sources, inputs, options }: Run,
  archivers: Archiver[],
  signal: AbortSignal,
): Promise<void> {
  const held = await feed(context, [...inputs, ...storeInputs(sources)], signal);
  await feedFromTopics(context, sources, signal);
  if (!signal.aborted && held.length === 0) await endInput(context, activeJobs(pipeline), options);
  await drain(context, activeJobs(pipeline), signal);
  if (!signal.aborted) await Promise.all(archivers.map((archiver) => archiver.flush()));
  const hasFailed = await runViewsOnce(context, scheduledTables(pipeline), pipeline.views, signal);
  if (signal.aborted) throw new HeadraceError('interrupted', 'Stopped early. The same command goes on from here.');
  const status = await readPipelineStatus(context);
  await printStatus(status, 'table');
  for (const source of new Set(status.jobs.filter((job) => job.deadLetters > 0).map((job) => job.source))) {
    tell(`To see the records that were rejected: headrace dead-letters list ${source} --data ${options.data}`);
  }
  if (hasFailed || held.length > 0 || status.jobs.some(({ stalled }) => stalled)) {
    throw new HeadraceError(
      'incomplete',
      'The results are not complete, since a file is held, a job has stalled or a run has failed.',
    );
  }
}

async function runLive(run: Run, url: string, signal: AbortSignal): Promise<void> {
  announce(run, url);
  await feed(run.context, run.inputs, signal);
  if (!signal.aborted) await once(signal, 'abort');
}

async function serve(run: Run, stop: AbortSignal): Promise<void> {
  const { context, pipeline, sources, options } = run;
  await publishAll(context, pipeline, stop);
  if (!options.cassandra)
    await endLeftRuns(
      context.store,
      pipeline.tables.map(({ name }) => name),
    );
  const archivers = sources.filter(({ plan }) => plan.archive).map(({ plan }) => createArchiveWorker(context, plan));
  const workers = [
    ...createWorkers(
      context,
      pipeline,
      sources.filter(({ plan }) => !options.once || isReadInPlace(plan)),
      options.allowWebhook,
    ),
    ...archivers,
    ...(options.once ? [] : [createScheduler(context, scheduledTables(pipeline))]),
  ];
  const port = options.port ?? (options.once ? 0 : DEFAULT_PORT);
  const server = { host: HOST, port, guard: loopbackGuard, logger: context.logger, meters: context.meters };
  await hostWorkers(workers, server, stop, async (bound, signal) => {
    const url = `http://${HOST}:${bound}`;
    await writeAddress(options.data, url);
    await (options.once ? runOnce(run, archivers, signal) : runLive(run, url, signal)).finally(() =>
      removeAddress(options.data),
    );
  });
}

export async function runLocally(paths: string[], options: RunOptions): Promise<void> {
  const pipeline = withStandIns(await loadPipeline(paths), options);
  const sources = await activeSources(pipeline);
  const inputs = await namedInputs(options.input ?? [], sources);
  const logger = createLogger('warn', process.stderr.isTTY);
  const { kafka, cassandra } = options;
  const settings = { namespace: pipeline.namespace, kafka, cassandra, scheduled: scheduledTables(pipeline) };
  const backends = await claimFolder(options.data, settings, logger);
  try {
    const context = createContext(backends, logger, givenSecrets(pipeline.secrets));
    await serve({ context, pipeline, sources, inputs, options }, stopSignal());
  } finally {
    await closeFolder(backends);
  }
}
