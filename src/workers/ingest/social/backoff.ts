/** How long to wait before connecting again. These are the times that X asks for; the other services name none. */
import type { FailureKind } from './service.ts';

const LONGEST_ASKED_MILLIS = 3_600_000;

const WAITS: Record<FailureKind, (failures: number) => number> = {
  network: (failures) => Math.min(16_000, 250 * failures),
  http: (failures) => Math.min(320_000, 5000 * 2 ** (failures - 1)),
  rate: (failures) => Math.min(900_000, 60_000 * 2 ** (failures - 1)),
};

export class Backoff {
  #failures = { network: 0, http: 0, rate: 0 };

  /** A connection that worked is made again at once. */
  after(kind: FailureKind, askedMillis: number, hadWorked: boolean): number {
    if (hadWorked) this.#failures = { network: 0, http: 0, rate: 0 };
    const own = hadWorked && kind === 'network' ? 0 : WAITS[kind](++this.#failures[kind]);
    return Math.max(own, Math.min(LONGEST_ASKED_MILLIS, askedMillis));
  }
}
