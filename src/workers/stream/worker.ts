/** The stream role: keeps one job's table up to date with its source. */
import { recordsTopic, streamGroup } from '../../backends/catalog/names.ts';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { JobPlan } from '../../pipeline/plan.ts';
import { backoffMillis, pause } from '../retry.ts';
import type { Worker, WorkerContext } from '../worker.ts';
import { Engines } from './engines.ts';
import { FeedRunner } from './feed-runner.ts';
import { DEFAULT_TUNING, type Tuning } from './tuning.ts';

export function createStreamWorker(
  context: WorkerContext,
  job: Omit<JobPlan, 'revision'>,
  tuning: Partial<Tuning> = {},
): Worker {
  const { log, store } = context;
  const logger = context.logger.child({ job: job.name });
  async function run(signal: AbortSignal): Promise<void> {
    const membership = log.join(streamGroup(job.name), recordsTopic(job.source));
    const engines = new Engines(store);
    const parts = { ...context, logger, job, membership, engines, signal, tuning: { ...DEFAULT_TUNING, ...tuning } };
    let failures = 0;
    try {
      while (!signal.aborted) {
        try {
          await (await FeedRunner.open(parts)).run(() => (failures = 0));
        } catch (error) {
          if (!(error instanceof HeadraceError) || error.code === 'newer-format') throw error;
          logger[error.retriable ? 'warn' : 'error']({ code: error.code }, messageOf(error));
          await pause(backoffMillis(failures++), signal);
        }
      }
    } finally {
      engines.keepOnly([]);
      await membership.leave();
    }
  }
  return { routes: [], run };
}
