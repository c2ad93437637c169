/** What CronJobs and Jobs do on Kubernetes, in one process: starts each table's runs, one at a time, with retries. */
import { randomUUID } from 'node:crypto';
import { schedule, type ScheduledTask } from 'node-cron';
import { requireHead, updateHead, type Head } from '../../backends/catalog/head.ts';
import { abandoned, dueRun, RUN_VANISHED } from '../../backends/catalog/runs.ts';
import type { Store } from '../../backends/store/store.ts';
import { DEFAULT_RETRIES } from '../../crds/batch-view.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { ViewPlan } from '../../pipeline/plan.ts';
import { isDueAt } from '../../pipeline/schedule.ts';
import { openExport } from '../../workers/batch/export-target.ts';
import { runBatch } from '../../workers/batch/run.ts';
import { pause, retry } from '../../workers/retry.ts';
import type { Worker, WorkerContext } from '../../workers/worker.ts';

const POLL_MILLIS = 200;
/** As for a Job's pods: ten seconds, doubled each time, up to six minutes. */
const FIRST_RETRY_MILLIS = 10_000;
const LONGEST_RETRY_MILLIS = 360_000;
/** A tick that a busy process handles this late still starts a run. */
const LATE_TICK_MILLIS = 59_000;
const FINAL_CODES = ['overtaken', 'sql-refused', 'no-spark'];
const TUNING = { pollMillis: 20, idleMillis: 400 };

export interface ScheduledTable {
  table: string;
  /** Where its export goes, if to a folder. */
  exportDirectory?: string;
}

class TableScheduler {
  private readonly context: WorkerContext;
  private readonly scheduled: ScheduledTable;
  private readonly options: SchedulerOptions;
  private hasTicked = false;
  /** A request whose run has used up its retries waits for the next one, or for the schedule. */
  private givenUpOn: string | undefined;

  constructor(context: WorkerContext, scheduled: ScheduledTable, options: SchedulerOptions) {
    this.context = context;
    this.scheduled = scheduled;
    this.options = options;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { store, logger } = this.context;
    const look = async (): Promise<[Head, string | undefined]> => {
      const head = await requireHead(store, this.scheduled.table);
      return [head, await dueRun(store, head)];
    };
    const [{ view }] = await retry(look, logger, signal);
    const ticker = view?.schedule && !this.options.isOnce ? this.tickOn(view.schedule, view.timeZone) : undefined;
    try {
      for (; !signal.aborted; await pause(POLL_MILLIS, signal)) {
        const [, due] = await retry(look, logger, signal);
        if (!this.hasTicked && (due === undefined || due === this.givenUpOn)) continue;
        const reason = this.hasTicked ? 'scheduled' : 'requested';
        this.hasTicked = false;
        if (!(await this.runWithRetries(view, reason, signal))) this.givenUpOn = due;
      }
    } finally {
      await ticker?.destroy();
    }
  }

  private tickOn(cron: string, timeZone: string): ScheduledTask {
    const settings = { timezone: 'UTC', missedExecutionTolerance: LATE_TICK_MILLIS, suppressMissedWarning: true };
    return schedule('* * * * *', ({ date }) => (this.hasTicked ||= isDueAt(cron, timeZone, date)), settings);
  }

  private async runWithRetries(
    view: ViewPlan | undefined,
    reason: 'scheduled' | 'requested',
    signal: AbortSignal,
  ): Promise<boolean> {
    const { table, exportDirectory } = this.scheduled;
    const { isOnce, since } = this.options;
    const id = randomUUID();
    const retries = isOnce ? 0 : (view?.retries ?? DEFAULT_RETRIES);
    const exportTo = openExport(view, exportDirectory);
    const deadline = Date.now() + (view?.deadlineMillis ?? Infinity);
    try {
      for (let failures = 0; ; failures++) {
        try {
          await runBatch(this.context, { table, id, reason, exportTo, since, tuning: TUNING }, signal);
          return true;
        } catch (error) {
          if (!(error instanceof HeadraceError)) throw error;
          if (signal.aborted) return false;
          if (!isOnce) this.context.logger.error({ table, code: error.code }, `A run failed: ${error.message}`);
          const wait = Math.min(LONGEST_RETRY_MILLIS, FIRST_RETRY_MILLIS * 2 ** failures);
          if (failures >= retries || FINAL_CODES.includes(error.code) || Date.now() + wait > deadline) return false;
          await pause(wait, signal);
        }
      }
    } finally {
      exportTo?.close();
    }
  }
}

/** The embedded store has one process, so a run that it shows in progress was killed, and nobody need wait for it. */
export async function endLeftRuns(store: Store, tables: string[]): Promise<void> {
  for (const table of tables) await updateHead(store, table, (head) => abandoned(head, RUN_VANISHED, Date.now()));
}

export interface SchedulerOptions {
  /** For a command that waits for the runs and reports on them: no schedule, and no retries. */
  isOnce?: boolean;
  /** A dependency's run counts if it began since this time. */
  since?: number;
}

export function createScheduler(
  context: WorkerContext,
  tables: ScheduledTable[],
  options: SchedulerOptions = {},
): Worker {
  return {
    routes: [],
    async run(signal) {
      const runs = tables.map((table) => new TableScheduler(context, table, options).run(signal));
      await Promise.all(runs).catch((error: unknown) => {
        if (!signal.aborted) throw error;
      });
    },
  };
}
