/**
 * Follows how fast each source and job goes, by reading the log and the checkpoints. It asks for a reconcile when the
 * autoscaler would decide something, when trouble comes or goes, and now and then when the figures have changed.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Backends } from '../backends/backends.ts';
import { countDeadLetters } from '../backends/catalog/dead-letter-count.ts';
import { readHead } from '../backends/catalog/head.ts';
import { readJobProgress } from '../backends/catalog/job-progress.ts';
import { recordsTopic } from '../backends/catalog/names.ts';
import { readTrouble } from '../backends/catalog/source-trouble.ts';
import { durationMillis } from '../crds/duration.ts';
import type { Status } from '../crds/status.ts';
import { autoscale } from './autoscaling/job-size.ts';
import { lastStretch, MEASURE_MILLIS, ratesOver, type Sample } from './autoscaling/samples.ts';
import type { Caches } from './caches.ts';
import { decodeWorkload } from './desired/workload.ts';
import { findingOf, type Finding } from './findings.ts';
import type { LiveResource } from './kubernetes/objects.ts';
import type { Pipelines } from './pipelines.ts';
import { durationText } from './wording.ts';

const AUTOSCALED_SAMPLE_MILLIS = 2000;
const SAMPLE_MILLIS = 10_000;
const FIGURES_MILLIS = 15_000;
const KEPT_MILLIS = 30_000;

export type Figures = Pick<Status, 'rate' | 'lag' | 'backlog' | 'deadLetters' | 'watermark' | 'stateBytes'>;

export interface Progress {
  /** Oldest first, and with no gap: a failed reading empties them. */
  samples: Sample[];
  /** As status should show them. They change seldom, so that other reconciles find nothing to write. */
  figures: Figures;
  trouble?: Finding;
}

interface Followed extends Progress {
  isReading: boolean;
  readAt: number;
  figuresAt: number;
  steps?: Pick<Figures, 'watermark' | 'stateBytes'>;
  /** The dead letters are counted again only when what they depend on has changed. */
  letters?: { of: string; count: number };
}

export interface ProgressWatchOptions {
  caches: Pick<Caches, 'resources'>;
  pipelines: Pick<Pipelines, 'use'>;
  onChange(resource: LiveResource): void;
  now(): number;
}

type Reading = Omit<Sample, 'at' | 'readyPods'> & { trouble?: Finding };

async function read(backends: Backends, { status }: LiveResource, followed: Followed): Promise<Reading> {
  const { assignment } = decodeWorkload(status!.lastGood!.workload);
  if (assignment.role === 'ingest') {
    const bounds = await backends.log.bounds(recordsTopic(assignment.source.name));
    const end = bounds.reduce((sum, bound) => sum + bound.end, 0);
    const message = await readTrouble(backends.store, assignment.source.name);
    return { end, written: end, lagSeconds: 0, trouble: message ? { reason: 'InputUnavailable', message } : undefined };
  }
  if (assignment.role !== 'stream') throw new Error(`The role ${assignment.role} has no progress.`);
  const { job } = assignment;
  const [progress, head] = await Promise.all([readJobProgress(backends, job), readHead(backends.store, job.table)]);
  const of = [progress.written, head?.active].join();
  if (head && followed.letters?.of !== of) {
    followed.letters = { of, count: await countDeadLetters(backends.store, head, (feed) => feed.job === job.name) };
  }
  followed.steps = { watermark: progress.watermark ?? undefined, stateBytes: progress.stateBytes ?? undefined };
  const { end, written, lagSeconds, stalled: message } = progress;
  return {
    end,
    written,
    lagSeconds: lagSeconds ?? 0,
    trouble: message ? { reason: 'JobStalled', message } : undefined,
  };
}

function figuresOf({ kind, status }: LiveResource, { samples, steps, letters }: Followed): Figures {
  const stretch = lastStretch(samples, MEASURE_MILLIS);
  const rate = stretch ? Math.round(ratesOver(stretch).output) : (status?.rate ?? 0);
  if (kind === 'IngestSource') return { rate };
  const { end, written, lagSeconds } = samples.at(-1)!;
  // A job that is stopped falls behind for good, which is not worth a write each time.
  const grain = lagSeconds < 10 ? 0.1 : lagSeconds < 120 ? 1 : lagSeconds < 7200 ? 60 : 3600;
  const lag = durationText(Math.floor(lagSeconds / grain) * grain * 1000);
  return { rate, lag, backlog: end - written, deadLetters: letters?.count ?? 0, ...steps };
}

export class ProgressWatch {
  readonly #options: ProgressWatchOptions;
  /** By the uid of the resource. */
  readonly #followed = new Map<string, Followed>();

  constructor(options: ProgressWatchOptions) {
    this.#options = options;
  }

  /** Until there is a reading, the figures are those that status has. */
  of({ metadata, status }: LiveResource): Progress {
    const { rate, lag, backlog, deadLetters, watermark, stateBytes } = status ?? {};
    return (
      this.#followed.get(metadata.uid) ?? {
        samples: [],
        figures: { rate, lag, backlog, deadLetters, watermark, stateBytes },
      }
    );
  }

  /** Never rejects. A read that hangs is not repeated meanwhile, and holds up no other. */
  async poll(): Promise<void> {
    const watched = this.#options.caches
      .resources()
      .filter(({ kind, status }) => (kind === 'StreamJob' || kind === 'IngestSource') && status?.lastGood);
    const uids = new Set(watched.map(({ metadata }) => metadata.uid));
    for (const uid of this.#followed.keys()) if (!uids.has(uid)) this.#followed.delete(uid);
    await Promise.all(watched.map((resource) => this.#follow(resource)));
  }

  async #follow(resource: LiveResource): Promise<void> {
    const { uid } = resource.metadata;
    const followed = this.#followed.get(uid) ?? {
      ...this.of(resource),
      isReading: false,
      readAt: -Infinity,
      figuresAt: -Infinity,
    };
    this.#followed.set(uid, followed);
    const job = resource.kind === 'StreamJob' && resource.spec.autoscaling ? resource : undefined;
    const now = this.#options.now();
    if (followed.isReading || now - followed.readAt < (job ? AUTOSCALED_SAMPLE_MILLIS : SAMPLE_MILLIS)) return;
    Object.assign(followed, { isReading: true, readAt: now });
    const { figures, trouble } = followed;
    await this.#sample(resource, followed, job ? durationMillis(job.spec.autoscaling!.scaleDownAfter) : 0);
    followed.isReading = false;
    if (followed.samples.length > 0 && now - followed.figuresAt >= FIGURES_MILLIS) {
      followed.figures = figuresOf(resource, followed);
      if (!isDeepStrictEqual(followed.figures, figures)) followed.figuresAt = now;
    }
    const decision = job && autoscale(job, followed.samples, this.#options.now());
    const before = [figures, trouble?.reason, job?.status?.autoscaling];
    if (!isDeepStrictEqual([followed.figures, followed.trouble?.reason, decision], before))
      this.#options.onChange(resource);
  }

  async #sample(resource: LiveResource, followed: Followed, keptMillis: number): Promise<void> {
    const { pipelines } = this.#options;
    try {
      const { trouble, end, written, lagSeconds } = await pipelines.use(resource.metadata.namespace, (backends) =>
        read(backends, resource, followed),
      );
      const at = this.#options.now();
      const sample = { at, end, written, lagSeconds, readyPods: resource.status?.readyReplicas ?? 0 };
      followed.samples = [...followed.samples.filter((old) => old.at >= at - keptMillis - KEPT_MILLIS), sample];
      followed.trouble = trouble;
    } catch (error) {
      // The reconcile meets any other failure itself, and reports it.
      const finding = findingOf(error);
      followed.samples = [];
      followed.trouble = finding?.reason === 'BackendUnavailable' ? finding : undefined;
    }
  }
}
