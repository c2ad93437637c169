/** What a resource's pods run, apart from how many there are and how Headrace is installed. */
import type { S3Settings } from '../../backends/archive/archive.ts';
import type { ClusterSettings } from '../../backends/backends.ts';
import type { PodTemplate } from '../../crds/workload.ts';
import { checkFormat } from '../../pipeline/errors.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { inputKind } from '../../pipeline/source-input.ts';
import type { Assignment } from '../../workers/worker-config.ts';
import type { PodPolicy } from './pod-policy.ts';

const WORKLOAD_FORMAT = 1;

export interface Workload {
  assignment: Assignment;
  /** The claim of a file source. */
  claimName?: string;
  /** What a view's export needs. */
  exportTo?: { claimName?: string; secretName?: string };
  podTemplate?: PodTemplate;
  /** The most pods that can have work. `because` completes "since". */
  cap?: { replicas: number; because: string };
  /** A fingerprint of each Secret that the chart names, as it was when the backends last took its credentials. */
  secretVersions?: Record<string, string>;
}

export interface BatchWorkload extends Workload {
  assignment: Extract<Assignment, { role: 'batch' }>;
  runs: Pick<ViewPlan, 'schedule' | 'timeZone' | 'parallelism' | 'retries' | 'deadlineMillis' | 'spark'>;
}

/** The claim or the Secret is the one of that name in each pipeline's namespace. */
export type ArchiveLocation =
  | { claimName: string; s3?: undefined; secretName?: undefined }
  | { claimName?: undefined; s3: Omit<S3Settings, 'credentials'>; secretName?: string };

/** What the chart's values decide. */
export interface Installation extends Omit<ClusterSettings, 'archive'> {
  image: { name: string; pullPolicy: string; pullSecrets: string[] };
  archive?: ArchiveLocation;
  /** Of a pod whose template gives no resources. */
  cpuRequest: string;
  allow: PodPolicy;
  /** The starts of the URLs that alerts may call. */
  alertWebhooks?: string[];
  /** Where views may run on Spark: the default image, and the role of a driver. */
  spark?: { image: string; role: { kind: 'Role' | 'ClusterRole'; name: string } };
  hasDisruptionBudgets: boolean;
  /** How long a deleted resource is held while its data is deleted. */
  deletionMillis: number;
}

/** What runs beside a source that asks to be archived, where the installation has an archive. */
export function archiverOf({ assignment, podTemplate, secretVersions }: Workload): Workload | undefined {
  if (assignment.role !== 'ingest' || !assignment.source.archive) return undefined;
  return { assignment: { role: 'archive', source: assignment.source }, podTemplate, secretVersions };
}

/** Whether clients reach it through a Service. */
export function takesRequests({ assignment }: Workload): boolean {
  return assignment.role === 'serve' || (assignment.role === 'ingest' && inputKind(assignment.source) === 'http');
}

/** As status.lastGood.workload holds it. */
export function encodeWorkload(workload: Workload): string {
  return JSON.stringify({ format: WORKLOAD_FORMAT, ...workload });
}

export function decodeWorkload<W extends Workload = Workload>(text: string): W {
  const { format, ...workload } = JSON.parse(text) as Workload & { format: number };
  checkFormat('status.lastGood.workload', format, WORKLOAD_FORMAT);
  return workload as W;
}
