/** Waiting, and waiting out an outage. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { HeadraceError } from '../pipeline/errors.ts';

const FIRST_DELAY_MILLIS = 100;
const LONGEST_DELAY_MILLIS = 5000;

/** Ends early, and without an error, on the signal. */
export async function pause(millis: number, signal: AbortSignal): Promise<void> {
  await delay(millis, undefined, { signal }).catch(() => undefined);
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

/** Exponential, with jitter so that workers do not all return at once. */
export function backoffMillis(failures: number): number {
  return Math.min(LONGEST_DELAY_MILLIS, FIRST_DELAY_MILLIS * 2 ** failures) * (0.5 + Math.random() / 2);
}

/** Repeats `attempt` while it fails with a retriable error. After the signal, the last such error is thrown. */
export async function retry<T>(attempt: () => Promise<T>, logger: Logger, signal: AbortSignal): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof HeadraceError && error.retriable) || signal.aborted) throw error;
      logger.warn({ code: error.code }, `${error.message} Trying again.`);
      await pause(backoffMillis(failures), signal);
    }
  }
}
