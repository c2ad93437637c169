/** The file that the operator mounts into a pod, and that `headrace worker --config FILE` reads. */
import type { ClusterSettings } from '../backends/backends.ts';
import type { JobPlan, SourcePlan } from '../pipeline/plan.ts';
import type { Tuning } from './stream/tuning.ts';

export const WORKER_CONFIG_FORMAT = 1;
export const WORKER_PORT = 8080;

/** The variables that hold the bearer tokens. A role is given only those that its routes check. */
export const TOKEN_VARIABLES = {
  ingest: 'HEADRACE_INGEST_TOKEN',
  read: 'HEADRACE_READ_TOKEN',
  admin: 'HEADRACE_ADMIN_TOKEN',
} as const;

export type Assignment =
  /** `directory` is where the pod sees the folder of a file source. */
  | { role: 'ingest'; source: SourcePlan; directory?: string }
  /** The job's logic is not here: a stream worker follows the revision that the table's head names. */
  | { role: 'stream'; job: Omit<JobPlan, 'revision'>; tuning?: Partial<Tuning> }
  | { role: 'serve'; table: string };

export type WorkerConfig = Assignment & ClusterSettings & { format: number; namespace: string };
