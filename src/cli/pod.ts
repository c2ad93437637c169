/** `headrace worker`: one role, on Kafka and Cassandra. */
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { closeBackends, openCluster } from '../backends/open.ts';
import { checkFormat, HeadraceError, messageOf } from '../pipeline/errors.ts';
import { hostWorkers } from '../workers/host.ts';
import { tokenGuard } from '../workers/http/guards.ts';
import { TOKEN_VARIABLES, WORKER_CONFIG_FORMAT, type WorkerConfig } from '../workers/worker-config.ts';
import type { Worker, WorkerContext } from '../workers/worker.ts';
import { createLogger } from './logger.ts';
import { stopSignal } from './signals.ts';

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

async function createWorker(context: WorkerContext, config: WorkerConfig): Promise<Worker> {
  switch (config.role) {
    case 'ingest': {
      const sources = [{ plan: config.source, directory: config.directory }];
      return (await import('../workers/ingest/worker.ts')).createIngestWorker(context, sources);
    }
    case 'stream':
      return (await import('../workers/stream/worker.ts')).createStreamWorker(context, config.job, config.tuning);
    case 'serve':
      return (await import('../workers/serve/worker.ts')).createServeWorker(context, [config.table]);
  }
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
  const drainMillis = config.role === 'stream' ? 0 : DRAIN_MILLIS;
  const server = { ...address, guard: tokenGuard(Object.fromEntries(tokens)), logger, drainMillis };
  const backends = openCluster(config, config.namespace, logger);
  try {
    await hostWorkers([await createWorker({ ...backends, logger }, config)], server, stop, async (port, signal) => {
      logger.info({ port }, 'Listening.');
      if (!signal.aborted) await once(signal, 'abort');
    });
  } finally {
    await closeBackends(backends);
  }
}
