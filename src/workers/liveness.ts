/**
 * Tells a worker that is stuck from one that waits out an outage, by its calls to the log and the store. Each of those
 * ends in bounded time, up or down, so a sound worker keeps beginning and ending them.
 */
import type { Backends } from '../backends/backends.ts';
import type { Meters } from './meters.ts';

export interface Patience {
  /** For one call. */
  callMillis: number;
  /** For a worker that calls nothing and uses no CPU. Infinity for a role that may have nothing to do. */
  idleMillis: number;
  /** For one that calls nothing but computes. */
  busyMillis: number;
}

export interface Clock {
  now(): number;
  /** The CPU time that the process has used. */
  cpuMillis(): number;
}

/** Below this share of a core, the process is only answering probes. */
const IDLE_SHARE = 0.05;

const PROCESS_CLOCK: Clock = {
  now: () => performance.now(),
  cpuMillis: () => (process.cpuUsage().user + process.cpuUsage().system) / 1000,
};

export class Liveness {
  readonly #patience: Patience;
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #calls = new Set<{ name: string; since: number }>();
  #calledAt: number;
  #lastBusy: { at: number; cpuMillis: number };

  constructor(patience: Patience, clock = PROCESS_CLOCK) {
    this.#patience = patience;
    this.#clock = clock;
    this.#calledAt = clock.now();
    this.#lastBusy = { at: clock.now(), cpuMillis: clock.cpuMillis() };
  }

  /** Gives the function to call when the call has ended. */
  begin(name: string): () => void {
    const call = { name, since: (this.#calledAt = this.#clock.now()) };
    this.#calls.add(call);
    return () => {
      this.#calls.delete(call);
      this.#calledAt = this.#clock.now();
    };
  }

  readonly whyStuck = (): string | undefined => {
    const { callMillis, idleMillis, busyMillis } = this.#patience;
    const [now, cpuMillis] = [this.#clock.now(), this.#clock.cpuMillis()];
    const seconds = (since: number): number => Math.round((now - since) / 1000);
    const [oldest] = this.#calls;
    if (oldest)
      return now - oldest.since > callMillis ? `${oldest.name} has hung for ${seconds(oldest.since)} s.` : undefined;
    const { at } = this.#lastBusy;
    if (at < this.#calledAt || cpuMillis - this.#lastBusy.cpuMillis > (now - at) * IDLE_SHARE) {
      this.#lastBusy = { at: now, cpuMillis };
    }
    const isStuck = now - this.#lastBusy.at > idleMillis || now - this.#calledAt > busyMillis;
    return isStuck ? `The worker has asked nothing of Kafka or Cassandra for ${seconds(this.#calledAt)} s.` : undefined;
  };
}

/** The same log and store, whose calls are shown to `liveness` and counted. */
export function watchBackends({ log, store }: Backends, liveness: Liveness, meters: Meters): Backends {
  const seconds = meters.histogram('headrace_backend_call_seconds', 'The time of a call.', ['backend', 'call']);
  const errors = meters.counter('headrace_backend_errors_total', 'Calls that failed.', ['backend']);
  function watched<T extends object>(backend: string, target: T): T {
    errors.inc({ backend }, 0);
    const entries = Object.entries(target as Record<string, (...values: unknown[]) => unknown>);
    const methods = entries.map(([call, method]) => {
      const timed = (...values: unknown[]): unknown => {
        const result = method(...values);
        if (!(result instanceof Promise)) return result;
        const [end, stop] = [liveness.begin(`${backend} ${call}`), seconds.startTimer({ backend, call })];
        void result.catch(() => errors.inc({ backend })).then(() => (end(), stop()));
        return result;
      };
      return [call, timed] as const;
    });
    return Object.fromEntries(methods) as T;
  }
  return { log: watched('kafka', log), store: watched('cassandra', store) };
}
