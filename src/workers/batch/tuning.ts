/** How a run waits and how much it holds. No value here affects a result. */
import { RUN_LEASE_MILLIS } from '../../backends/catalog/runs.ts';

export interface RunTuning {
  pollMillis: number;
  leaseMillis: number;
  /** How long workers get to open new segments by themselves, before the run moves the idle ones on. */
  idleMillis: number;
  /** How long it waits for a segment to close. The result is exact whether or not it does. */
  closeMillis: number;
  /** The partials that are held before they are written. */
  partialBytes: number;
}

export const DEFAULT_RUN_TUNING: RunTuning = {
  pollMillis: 100,
  leaseMillis: RUN_LEASE_MILLIS,
  idleMillis: 700,
  closeMillis: 10_000,
  partialBytes: 96 * 1024 * 1024,
};
