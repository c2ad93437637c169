/** What the operator tells Prometheus: about its own work, and, while it leads, about every resource. */
import type { Counter, Gauge, Histogram } from 'prom-client';
import type { Meters } from '../workers/meters.ts';
import type { LiveResource } from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import type { Progress } from './progress-watch.ts';

type Values = (resource: LiveResource, progress: Progress) => number | undefined;

const backlogOf: Values = (_, { samples }) => samples.slice(-1).map(({ end, written }) => end - written)[0];
const isTrue =
  (type: string): Values =>
  ({ status }) =>
    Number(status?.conditions?.some((it) => it.type === type && it.status === 'True') ?? false);
const ofJobs =
  (value: Values): Values =>
  (resource, progress) =>
    resource.kind === 'StreamJob' ? value(resource, progress) : undefined;

const GAUGES: [name: `headrace_${string}`, help: string, value: Values][] = [
  ['headrace_resource_ready', 'Whether the resource is Ready.', isTrue('Ready')],
  ['headrace_resource_stalled', 'Whether the resource is Stalled.', isTrue('Stalled')],
  ['headrace_resource_suspended', 'Whether the resource is suspended.', ({ spec }) => Number(spec.suspend ?? false)],
  ['headrace_resource_desired_replicas', 'The pods that are wanted.', ({ status }) => status?.desiredReplicas],
  ['headrace_resource_ready_replicas', 'The pods that are ready.', ({ status }) => status?.readyReplicas],
  [
    'headrace_log_offsets',
    "The offsets that the source's topic has reached.",
    ({ kind }, { samples }) => (kind === 'IngestSource' ? samples.at(-1)?.end : undefined),
  ],
  [
    'headrace_job_lag_seconds',
    'How long the oldest record not yet in the table has waited.',
    ofJobs((_, { samples }) => samples.at(-1)?.lagSeconds),
  ],
  ['headrace_job_backlog', 'The offsets whose results are not yet in the table.', ofJobs(backlogOf)],
  ['headrace_job_dead_letters', 'The records that the job has rejected.', (_, { figures }) => figures.deadLetters],
  [
    'headrace_job_scaling_limited',
    'Whether the job is behind, and autoscaling can do no more.',
    ({ status }) => status?.autoscaling && Number(['AtMaximum', 'NoGain'].includes(status.autoscaling.reason)),
  ],
  ['headrace_archive_backlog', 'The offsets that are not yet archived.', ({ status }) => status?.archive?.lag],
  ['headrace_archive_bytes', 'The size of the archive.', ({ status }) => status?.archive?.bytes],
  [
    'headrace_view_age_seconds',
    'The time since the active view was finished.',
    ({ status }) =>
      status?.activeBuiltAt === undefined ? undefined : (Date.now() - Date.parse(status.activeBuiltAt)) / 1000,
  ],
  [
    'headrace_view_last_run_failed',
    'Whether the last run, or its last try, failed.',
    ({ status }) => status?.lastRun && Number(status.lastRun.error !== undefined),
  ],
];

export interface Lookout {
  resources(): LiveResource[];
  progressOf(resource: LiveResource): Progress;
}

export class OperatorMeters {
  readonly #leader: Gauge;
  readonly #requests: Counter<'method' | 'resource'>;
  readonly #errors: Counter<'kind'>;
  readonly #seconds: Histogram<'kind'>;
  #lookout: Lookout | undefined;

  constructor(meters: Meters) {
    meters.describeProcess({ role: 'operator' });
    this.#leader = meters.gauge('headrace_operator_leader', 'Whether this operator leads.', []);
    this.#requests = meters.counter('headrace_operator_api_requests_total', 'Requests to the API server.', [
      'method',
      'resource',
    ]);
    this.#errors = meters.counter('headrace_operator_reconcile_errors_total', 'Reconciles that met an error.', [
      'kind',
    ]);
    this.#seconds = meters.histogram('headrace_operator_reconcile_seconds', 'The time of a reconcile.', ['kind']);
    for (const [name, help, valueOf] of GAUGES) {
      const gauge = meters.gauge(name, help, ['namespace', 'kind', 'name']);
      Object.assign(gauge, { collect: () => this.#fill(gauge, valueOf) });
    }
  }

  /** Undefined when this operator does not lead. Another then speaks for the resources. */
  lead(lookout: Lookout | undefined): void {
    this.#lookout = lookout;
    this.#leader.set(lookout ? 1 : 0);
  }

  noteReconcile(kind: string, seconds: number, hasFailed: boolean): void {
    this.#seconds.observe({ kind }, seconds);
    this.#errors.inc({ kind }, Number(hasFailed));
  }

  counting(transport: Transport): Transport {
    return (call) => {
      const resource = /^\/(?:api|apis\/[^/]+)\/[^/]+\/(?:namespaces\/[^/]+\/)?([^/]+)/.exec(call.path)?.[1] ?? '';
      this.#requests.inc({ method: call.method, resource });
      return transport(call);
    };
  }

  #fill(gauge: Gauge<'namespace' | 'kind' | 'name'>, valueOf: Values): void {
    gauge.reset();
    for (const resource of this.#lookout?.resources() ?? []) {
      const { kind, metadata } = resource;
      const value = valueOf(resource, this.#lookout!.progressOf(resource));
      if (value !== undefined) gauge.set({ namespace: metadata.namespace, kind, name: metadata.name }, value);
    }
  }
}
