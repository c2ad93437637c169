/** What a resource's pods run, apart from how many there are and how Headrace is installed. */
import type { ClusterSettings } from '../../backends/backends.ts';
import type { PodTemplate } from '../../crds/workload.ts';
import { checkFormat } from '../../pipeline/errors.ts';
import type { Assignment } from '../../workers/worker-config.ts';

const WORKLOAD_FORMAT = 1;

export interface Workload {
  assignment: Assignment;
  /** The claim of a file source. */
  claimName?: string;
  podTemplate?: PodTemplate;
}

/** What the chart's values decide. */
export interface Installation extends ClusterSettings {
  image: { name: string; pullPolicy: string; pullSecrets: string[] };
}

/** Whether clients reach it through a Service. */
export function takesRequests({ assignment }: Workload): boolean {
  return assignment.role === 'serve' || (assignment.role === 'ingest' && !assignment.source.files);
}

/** As status.lastGood.workload holds it. */
export function encodeWorkload(workload: Workload): string {
  return JSON.stringify({ format: WORKLOAD_FORMAT, ...workload });
}

export function decodeWorkload(text: string): Workload {
  const { format, ...workload } = JSON.parse(text) as Workload & { format: number };
  checkFormat('status.lastGood.workload', format, WORKLOAD_FORMAT);
  return workload;
}
