/** `headrace worker`: one role, on Kafka and Cassandra. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { requireHead } from '../backends/catalog/head.ts';
import { closeBackends, openCluster } from '../backends/open.ts';
import { checkFormat, HeadraceError, messageOf } from '../pipeline/errors.ts';
import { hostWorkers } from '../workers/host.ts';
import { tokenGuard } from '../workers/http/guards.ts';
import { mountedSecrets } from '../workers/secrets.ts';
import { BATCH_VARIABLES, TOKEN_VARIABLES, WORKER_CONFIG_FORMAT, type WorkerConfig } from '../workers/worker-config.ts';
import { createContext, type Worker, type WorkerContext } from '../workers/worker.ts';
import { createLogger } from './logger.ts';
import { stopSignal } from './signals.ts';

type BatchConfig = Extract<WorkerConfig, { role: 'batch' }>;

const DRAIN_MILLIS = 2000;

async function readConfig(file: string): Promise<WorkerConfig> {
  let config: WorkerConfig;
  try {
    config = JSON.parse(await readFile(file, 'utf8')) as WorkerConfig;
  } catch (cause) {
    throw new HeadraceError('bad-option', `--config: cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
  checkFormat(file, config.format, WORKER_CONFIG_FORMAT);
  return config;
}

async function createWorker(context: WorkerContext, config: Exclude<WorkerConfig, BatchConfig>): Promise<Worker> {
  switch (config.role) {
    case 'ingest': {
      const sources = [{ plan: config.source, directory: config.directory }];
      return (await import('../workers/ingest/worker.ts')).createIngestWorker(context, sources);
    }
    case 'stream':
      return (await import('../workers/stream/worker.ts')).createStreamWorker(context, config.job, config.tuning);
    case 'archive':
      return (await import('../workers/archive/worker.ts')).createArchiveWorker(context, config.source, config.tuning);
    case 'serve':
      return (await import('../workers/serve/worker.ts')).createServeWorker(context, [config.table]);
  }
}

async function runOnce(
  context: WorkerContext,
  { table, exportDirectory, tuning }: BatchConfig,
  stop: AbortSignal,
): Promise<void> {
  const { runBatch } = await import('../workers/batch/run.ts');
  const { openExport } = await import('../workers/batch/export-target.ts');
  const {
    [BATCH_VARIABLES.run]: id = randomUUID(),
    [BATCH_VARIABLES.reason]: why,
    [BATCH_VARIABLES.part]: index,
  } = process.env;
  const exportTo = openExport((await requireHead(context.store, table)).view, exportDirectory);
  const reason = why === 'requested' ? why : 'scheduled';
  const part = index === undefined ? undefined : Number(index);
  const { lastRun } = await runBatch(context, { table, id, reason, part, exportTo, tuning }, stop).finally(() =>
    exportTo?.close(),
  );
  context.logger.info({ table, lastRun }, 'Finished.');
}

export async function runPod({
  config: file,
  ...address
}: {
  config: string;
  port: number;
  host?: string;
}): Promise<void> {
  const stop = stopSignal();
  const config = await readConfig(file);
  const logger = createLogger().child({ role: config.role });
  const tokens = Object.entries(TOKEN_VARIABLES).map(
    ([role, variable]) => [role, process.env[variable] ?? ''] as const,
  );
  const drainMillis = config.role === 'ingest' || config.role === 'serve' ? DRAIN_MILLIS : 0;
  const server = { ...address, guard: tokenGuard(Object.fromEntries(tokens)), logger, drainMillis };
  const backends = openCluster(config, config.namespace, logger);
  const context = createContext(backends, logger, mountedSecrets(config.secretsFolder));
  try {
    if (config.role === 'batch') return await runOnce(context, config, stop);
    await hostWorkers([await createWorker(context, config)], server, stop, async (port, signal) => {
      logger.info({ port }, 'Listening.');
      if (!signal.aborted) await once(signal, 'abort');
    });
  } finally {
    await closeBackends(backends);
  }
}
