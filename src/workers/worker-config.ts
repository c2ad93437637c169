/** The file that the operator mounts into a pod, and that `headrace worker --config FILE` reads. */
import type { ClusterSettings } from '../backends/backends.ts';
import type { JobPlan, SourcePlan, ViewPlan } from '../pipeline/plan.ts';
import type { Tuning } from './stream/tuning.ts';

export const WORKER_CONFIG_FORMAT = 1;
export const WORKER_PORT = 8080;

/** The variables that hold the bearer tokens. A role is given only those that its routes check. */
export const TOKEN_VARIABLES = {
  ingest: 'HEADRACE_INGEST_TOKEN',
  read: 'HEADRACE_READ_TOKEN',
  admin: 'HEADRACE_ADMIN_TOKEN',
} as const;

export const BATCH_VARIABLES = {
  /** The same in all pods of one run, retries included: the Job's uid. */
  run: 'HEADRACE_RUN',
  /** `requested` for a run that the operator started because one was due. Otherwise it is a scheduled one. */
  reason: 'HEADRACE_RUN_REASON',
  /** Kubernetes sets it in the pods of an Indexed Job. */
  part: 'JOB_COMPLETION_INDEX',
  /** In a pod that has a Spark container: the folder that the two share. */
  sparkFolder: 'HEADRACE_SPARK_FOLDER',
  exportKeyId: 'HEADRACE_EXPORT_ACCESS_KEY_ID',
  exportSecret: 'HEADRACE_EXPORT_SECRET_ACCESS_KEY',
} as const;

/** The exit status of a run that would fail in the same way if it were tried again. */
export const HOPELESS_RUN = 65;

/** The files of a deleted resource: a source's archive, as of its topic's incarnation, or a view's export. */
export type DoomedFiles =
  { source: string; incarnation: string } | { view: Pick<ViewPlan, 'table' | 'export'>; exportDirectory?: string };

export type Assignment =
  /** `directory` is where the pod sees the folder of a file source. */
  | { role: 'ingest'; source: SourcePlan; directory?: string }
  /** The job's logic is not here: a stream worker follows the revision that the table's head names. */
  | { role: 'stream'; job: Omit<JobPlan, 'revision'>; tuning?: Partial<Tuning> }
  /** `alertWebhooks` are the starts of the URLs that alerts may call. */
  | { role: 'serve'; table: string; alertWebhooks?: string[] }
  | { role: 'archive'; source: SourcePlan; tuning?: Record<string, number> }
  /**
   * One run, after which the process exits: with 0 if the table has a new view or needs none. What to compute is in the
   * table's head. `exportDirectory` is where the pod sees the folder of the view's export.
   */
  | { role: 'batch'; table: string; exportDirectory?: string; tuning?: Record<string, number> }
  | { role: 'purge'; files: DoomedFiles };

export type WorkerConfig = Assignment &
  ClusterSettings & {
    format: number;
    namespace: string;
    /** Holds a folder for each Secret that the role reads. */
    secretsFolder?: string;
  };
