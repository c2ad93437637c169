/**
 * A batch run: it takes a generation, finds its cut, computes everything before the cut into layers of its own, and
 * makes the result the active view by one compare-and-set. Until then readers see nothing of it, and after a rollback, a
 * change of logic or another run's start, that compare-and-set fails. So a run may die or freeze anywhere.
 *
 * The pods of a parallel run each do their own part and then wait. When nobody has worked on the run for a while, one
 * that waits does what is missing. So any single pod can finish a run.
 */
import { randomBytes } from 'node:crypto';
import type { Archive } from '../../backends/archive/archive.ts';
import { logicOf, requireHead, type Head, type RunInProgress } from '../../backends/catalog/head.ts';
import { dueRun, isAlive } from '../../backends/catalog/runs.ts';
import { withColumns } from '../../backends/catalog/table-changes.ts';
import { writeView } from '../../backends/catalog/view.ts';
import { DEFAULT_DEADLINE } from '../../crds/batch-view.ts';
import { durationMillis } from '../../crds/duration.ts';
import { HeadraceError, messageOf } from '../../pipeline/errors.ts';
import type { History } from '../history/history.ts';
import { pause } from '../retry.ts';
import { computeOnSpark } from '../spark/compute.ts';
import { clearExchange } from '../spark/exchange.ts';
import type { WorkerContext } from '../worker.ts';
import { assembleView } from './assemble.ts';
import { cleanUp, notingWrites, type Leftovers } from './clean-up.ts';
import { awaitDependency } from './dependencies.ts';
import { flipWhileErasing } from './erasing.ts';
import { exportView } from './export.ts';
import { Histories } from './histories.ts';
import { computePart } from './part.ts';
import { RunClaim } from './run-claim.ts';
import { planRun, readRunPlan, storeRunPlan, type RunPlan } from './run-plan.ts';
import { DEFAULT_RUN_TUNING, type RunTuning } from './tuning.ts';

export interface RunOptions {
  table: string;
  /** The same in all pods of a run, and in their retries. */
  id: string;
  /** A `requested` run does nothing if none is due any more. A `fold` leaves history and requests alone. */
  reason: 'scheduled' | 'requested' | 'fold';
  /** Given to each pod of a parallel run. */
  part?: number;
  /** Runs of the view's dependencies count if they began since this time. The default is now, or the minute of a schedule. */
  since?: number;
  exportTo?: Archive;
  /** The folder that a pod shares with its Spark container. Without one, Spark is a local process. */
  sparkFolder?: string;
  tuning?: Partial<RunTuning>;
}

const MINUTE = 60_000;
const LONGEST_TIMER = 2 ** 31 - 1;

function flipped(head: Head, plan: RunPlan, { id, generation, startedAt, parts }: RunInProgress): Partial<Head> {
  if (logicOf(head) !== logicOf(plan.head)) throw new HeadraceError('overtaken', 'The logic changed during the run.');
  const total = (name: 'records' | 'rows'): number => parts.reduce((sum, part) => sum + part![name], 0);
  return {
    active: generation,
    standby: head.active,
    retired: head.standby ? [...head.retired, head.standby] : head.retired,
    served: plan.serves,
    awaitsRevision: plan.isFull ? plan.hasOldRevision : head.awaitsRevision,
    running: undefined,
    lastRun: {
      id,
      generation,
      startedAt,
      finishedAt: Date.now(),
      records: total('records'),
      rows: total('rows'),
      keptRanges: plan.kept.length,
    },
    lastSuccessStartedAt: startedAt,
    ...flipWhileErasing(head, plan),
  };
}

class Run {
  private readonly context: WorkerContext;
  private readonly options: RunOptions;
  private readonly tuning: RunTuning;
  private readonly claim: RunClaim;
  private readonly histories: Histories;

  constructor(context: WorkerContext, options: RunOptions, tuning: RunTuning, claim: RunClaim) {
    this.context = context;
    this.options = options;
    this.tuning = tuning;
    this.claim = claim;
    this.histories = new Histories(context);
  }

  async perform(): Promise<void> {
    try {
      const plan = await this.plan();
      const own = this.options.part ?? 0;
      for (let running = await this.claim.current(); running; running = await this.claim.current()) {
        const isForsaken = Date.now() - running.aliveAt >= this.tuning.leaseMillis;
        const next = running.parts[own] === null ? own : isForsaken ? running.parts.indexOf(null) : undefined;
        if (next === undefined) await pause(this.tuning.pollMillis, this.claim.signal);
        else if (next < 0 || (await this.claim.working(() => this.doPart(plan, next)))) {
          await this.claim.working(() => this.finish(plan));
        }
      }
    } finally {
      await this.histories.close();
    }
  }

  private phase(phase: string): void {
    this.context.logger.info(
      { table: this.options.table, generation: this.claim.generation, phase },
      'The run goes on.',
    );
  }

  private async plan(): Promise<RunPlan> {
    const { context, claim, tuning, histories } = this;
    const { table, reason } = this.options;
    if (!claim.begunAs) {
      const plan = await readRunPlan(context.store, table, claim.generation);
      if (!plan) throw new HeadraceError('overtaken', 'Another run overtook this one.');
      return plan;
    }
    this.phase('cut');
    const head = claim.begunAs;
    const plan = await claim.working(async () => {
      const planned = await planRun(context, head, { histories, tuning, foldsOnly: reason === 'fold' }, claim.signal);
      return head.view?.spark && planned.rebuildFrom !== null ? this.withSparkResult(planned) : planned;
    });
    if (head.running!.parts.length > 1) await storeRunPlan(context.store, plan);
    return plan;
  }

  private async withSparkResult(plan: RunPlan): Promise<RunPlan> {
    const { context, claim, histories, options } = this;
    const { head } = plan;
    this.phase('spark');
    const historyOf = (source: string): Promise<History> => histories.of(source);
    const run = { head, generation: claim.generation, historyOf, sharedFolder: options.sparkFolder };
    const sparkResult = await computeOnSpark(context, run, claim.signal);
    const feeder = `BatchView ${head.view!.name}`;
    const { columns } = await claim.update((current) => ({
      columns: withColumns(current, sparkResult.output, feeder),
    }));
    return { ...plan, head: { ...head, columns }, sparkResult };
  }

  /** Returns whether this was the last part to finish. */
  private async doPart(plan: RunPlan, index: number): Promise<boolean> {
    const { generation, signal } = this.claim;
    const name = `batch/${generation}-${randomBytes(4).toString('hex')}`;
    const { running } = await this.claim.update(({ layers }) => ({ layers: [...layers, { name, generation }] }));
    this.phase('compute');
    const layer = { ...plan.generation, name };
    const onRecords = (count: number): void => void (this.claim.unreported += count);
    const options = {
      index,
      count: running!.parts.length,
      layer,
      histories: this.histories,
      partialBytes: this.tuning.partialBytes,
      signal,
      onRecords,
    };
    const result = { layer: name, ...(await computePart(this.context, plan, options)) };
    this.phase('computed');
    const head = await this.claim.update((_, current) => ({
      running: { ...current, parts: current.parts.with(index, current.parts[index] ?? result) },
    }));
    return !head.running!.parts.includes(null);
  }

  private async finish(plan: RunPlan): Promise<void> {
    const { store } = this.context;
    const { table, exportTo: target } = this.options;
    const confirm = (): Promise<Head> => this.claim.update(() => ({}));
    const layers = (await confirm()).running!.parts.map((part) => part!.layer);
    const view = await assembleView(store, plan, layers, Date.now());
    await writeView(store, table, view);
    const format = plan.head.view?.export?.format;
    if (format) {
      if (!target)
        throw new HeadraceError(
          'export-failed',
          "This run was started before the view's export was set, and has no place for it.",
        );
      this.phase('export');
      await exportView(store, plan.head, view, { format, target, confirm, signal: this.claim.signal });
    }
    this.phase('flip');
    await this.claim.update((head, running) => flipped(head, plan, running));
    this.phase('clean');
  }
}

async function tidy({ store, archive }: WorkerContext, table: string, own: Leftovers): Promise<void> {
  await cleanUp(store, table, own);
  const { running, view } = await requireHead(store, table);
  // The other pods of a run that goes on still need its files.
  const isOver = running?.generation !== own.generation;
  if (archive && view?.spark && isOver) await clearExchange(archive, table, own.generation);
}

async function attempt(
  context: WorkerContext,
  options: RunOptions,
  view: Head['view'],
  stop: AbortSignal,
  signal: AbortSignal,
): Promise<void> {
  const { store, logger } = context;
  const { table, reason } = options;
  const tuning = { ...DEFAULT_RUN_TUNING, ...options.tuning };
  const isWanted = async (head: Head): Promise<boolean> => {
    if (reason === 'fold') return !head.view && !isAlive(head, Date.now(), tuning.leaseMillis);
    return reason === 'scheduled' || (await dueRun(store, head)) !== undefined;
  };
  const parts = options.part === undefined ? 1 : (view?.parallelism ?? 1);
  const claim = await RunClaim.take(store, { ...options, parts, isWanted }, tuning, signal);
  if (!claim) return;
  const partitions = new Set<string>();
  const run = new Run({ ...context, store: notingWrites(store, partitions) }, options, tuning, claim);
  try {
    const since =
      options.since ?? (reason === 'scheduled' ? Math.floor(claim.startedAt / MINUTE) * MINUTE : claim.startedAt);
    for (const dependency of claim.begunAs ? (view?.dependsOn ?? []) : []) {
      await claim.working(() => awaitDependency(store, dependency, since, claim.signal));
    }
    await run.perform();
  } catch (error) {
    const cause: unknown = claim.signal.aborted ? claim.signal.reason : error;
    const failure = stop.aborted ? new HeadraceError('interrupted', 'The run was stopped.') : cause;
    // The other pods of a parallel run go on without one that is told to stop.
    if (!(stop.aborted && parts > 1) && !(await claim.fail(messageOf(failure)))) throw failure;
    if (stop.aborted) throw failure;
  } finally {
    await tidy(context, table, { generation: claim.generation, partitions }).catch((error: unknown) => {
      logger.warn({ table }, `The next run will clean up, since this one could not: ${messageOf(error)}`);
    });
  }
}

/** Resolves with the head once the table has a new view, or needs none. A failure is also recorded in the head. */
export async function runBatch(context: WorkerContext, options: RunOptions, stop: AbortSignal): Promise<Head> {
  const { view } = await requireHead(context.store, options.table);
  const deadlineMillis = view?.deadlineMillis ?? durationMillis(DEFAULT_DEADLINE);
  const overdue = new AbortController();
  const late = new HeadraceError(
    'deadline-exceeded',
    `The run took longer than its deadline of ${deadlineMillis / 1000} s.`,
  );
  const timer = setTimeout(() => overdue.abort(late), Math.min(deadlineMillis, LONGEST_TIMER));
  await attempt(context, options, view, stop, AbortSignal.any([stop, overdue.signal])).finally(() =>
    clearTimeout(timer),
  );
  return requireHead(context.store, options.table);
}
