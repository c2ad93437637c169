/** What every long-running role is given, and what it offers to the process that hosts it. */
import type { Logger } from 'pino';
import type { Backends } from '../backends/backends.ts';
import type { Route } from './http/route.ts';
import { Meters } from './meters.ts';
import { givenSecrets, type Secrets } from './secrets.ts';

export interface WorkerContext extends Backends {
  logger: Logger;
  meters: Meters;
  secrets: Secrets;
}

export function createContext(backends: Backends, logger: Logger, secrets = givenSecrets()): WorkerContext {
  return { ...backends, logger, meters: new Meters(), secrets };
}

export interface Worker {
  routes: Route[];
  /** Works until the signal, then finishes cleanly. It waits out outages, and rejects only on a bug. */
  run(signal: AbortSignal): Promise<void>;
}
