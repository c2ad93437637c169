/** The archive role: copies one source's records from the log into Parquet, exactly once. */
import { noteArchiveStall } from '../../backends/catalog/archive-head.ts';
import { hasCode, HeadraceError } from '../../pipeline/errors.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { backoffMillis, pause } from '../retry.ts';
import type { Worker, WorkerContext } from '../worker.ts';
import { Archiver, type ArchiverParts } from './archiver.ts';
import { hasErasuresDue } from './erasing.ts';
import { rethrowDiskFailure } from './scratch.ts';
import { DEFAULT_ARCHIVE_TUNING, type ArchiveTuning } from './tuning.ts';

export interface ArchiveWorker extends Worker {
  /** Resolves once all that is now in the log is archived, and rejects if that fails. It works with or without `run`. */
  flush(): Promise<void>;
}

/** The next archiver starts from what is then true, so these pass by themselves. */
const OVERTAKEN = ['fenced', 'topic-replaced'];
const NOT_YET_PUBLISHED = ['topic-missing', 'store-missing'];

class ArchiveRole implements ArchiveWorker {
  readonly routes = [];
  private readonly parts: ArchiverParts;
  private archiver: Archiver | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private isRunning = false;
  /** When records were first seen waiting. Those found at the start may have waited long already. */
  private waitingSince: number | undefined = -Infinity;
  private tidiedAt = -Infinity;

  constructor(parts: ArchiverParts) {
    this.parts = parts;
  }

  readonly run = async (signal: AbortSignal): Promise<void> => {
    this.isRunning = true;
    try {
      for (let failures = 0; !signal.aborted;) {
        const isDone = await this.attempt((archiver) => this.step(archiver, signal));
        failures = isDone ? 0 : failures + 1;
        await pause(isDone ? this.parts.tuning.pollMillis : backoffMillis(failures), signal);
      }
      if (this.archiver) await this.attempt((archiver) => archiver.catchUp(signal));
    } finally {
      this.isRunning = false;
      await (this.queue = this.queue.then(() => this.retire()));
    }
  };

  readonly flush = async (): Promise<void> => {
    for (;;) {
      try {
        return await this.inTurn((archiver) => archiver.catchUp().then(() => archiver.tidy()));
      } catch (error) {
        if (!OVERTAKEN.some((code) => hasCode(error, code))) throw error;
      }
    }
  };

  private async step(archiver: Archiver, signal: AbortSignal): Promise<void> {
    const { flushBytes, flushMillis } = this.parts.tuning;
    const backlog = await archiver.backlog();
    if (backlog > 0) this.waitingSince ??= Date.now();
    const isErasing = await hasErasuresDue({ store: this.parts.store, source: this.parts.source.name });
    if (isErasing || backlog >= flushBytes || Date.now() - (this.waitingSince ?? Infinity) >= flushMillis) {
      await archiver.catchUp(signal);
      this.waitingSince = undefined;
    } else if (Date.now() - this.tidiedAt < flushMillis) return;
    await archiver.tidy(signal);
    this.tidiedAt = Date.now();
  }

  /** False after a failure that is no bug. */
  private async attempt(work: (archiver: Archiver) => Promise<void>): Promise<boolean> {
    try {
      await this.inTurn(work);
      return true;
    } catch (error) {
      if (!(error instanceof HeadraceError) || error.code === 'newer-format') throw error;
      const isPassing = error.retriable || OVERTAKEN.includes(error.code);
      this.parts.logger[isPassing ? 'warn' : 'error']({ code: error.code }, error.message);
      return false;
    }
  }

  private inTurn(work: (archiver: Archiver) => Promise<void>): Promise<void> {
    const done = this.queue.then(() => this.perform(work).catch(rethrowDiskFailure).catch(this.fail));
    this.queue = done.catch(() => undefined);
    return done;
  }

  private async perform(work: (archiver: Archiver) => Promise<void>): Promise<void> {
    const isNew = !this.archiver;
    await work((this.archiver ??= await Archiver.open(this.parts)));
    if (isNew) await noteArchiveStall(this.parts.store, this.parts.source.name, undefined);
    if (!this.isRunning) await this.retire();
  }

  private readonly fail = async (error: unknown): Promise<never> => {
    await this.retire();
    // The work that failed is due again at once, so a stall is cleared only by its success.
    this.waitingSince = -Infinity;
    if (error instanceof HeadraceError && ![...OVERTAKEN, ...NOT_YET_PUBLISHED].includes(error.code)) {
      await noteArchiveStall(this.parts.store, this.parts.source.name, error.message).catch(() => undefined);
    }
    throw error;
  };

  private async retire(): Promise<void> {
    const { archiver } = this;
    this.archiver = undefined;
    await archiver?.close().catch(() => undefined);
  }
}

export function createArchiveWorker(
  context: WorkerContext,
  source: SourcePlan,
  tuning: Partial<ArchiveTuning> = {},
): ArchiveWorker {
  const { archive, logger } = context;
  if (!archive || !source.archive) {
    const why = archive ? 'its archive.enabled is false' : 'this installation has no archive';
    throw new HeadraceError('no-archive', `IngestSource ${source.name} cannot be archived: ${why}.`);
  }
  return new ArchiveRole({
    ...context,
    archive,
    source,
    logger: logger.child({ source: source.name }),
    tuning: { ...DEFAULT_ARCHIVE_TUNING, ...tuning },
  });
}
