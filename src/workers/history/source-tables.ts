/** A sandbox in which sources are tables. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { identifier } from '../../pipeline/sql/quote.ts';
import { Sandbox, type SandboxLimits } from '../../pipeline/sql/sandbox.ts';
import type { WorkerContext } from '../worker.ts';
import type { History } from './history.ts';
import { openHistory } from './open.ts';

export interface SourceTables {
  /** Each source is a view of its decoded records. It reaches their folders, those in the limits, and no others. */
  sandbox: Sandbox;
  /** Retention has dropped event dates before this time from one of the sources, in milliseconds. */
  droppedBefore: number | undefined;
  /** Every record of the sources that arrived at or after this time, in milliseconds, is there. It is 0 when all are. */
  completeSince: number;
  close(): Promise<void>;
}

export interface SourceTableOptions {
  /** Milliseconds. Only records that had arrived by then are seen. */
  arrivedBy?: number;
  limits: Partial<SandboxLimits>;
  /** It also interrupts whatever the sandbox runs. */
  signal: AbortSignal;
}

const INTERRUPT_MILLIS = 50;

export async function openSourceTables(
  context: WorkerContext,
  sources: string[],
  { arrivedBy, limits, signal }: SourceTableOptions,
): Promise<SourceTables> {
  const known = (await readDirectory(context.store)).sources;
  const histories: History[] = [];
  let sandbox: Sandbox | undefined;
  // An interrupt that falls between two statements is lost, so it is repeated.
  const watch = setInterval(() => signal.aborted && sandbox?.connection.interrupt(), INTERRUPT_MILLIS).unref();
  const close = async (): Promise<void> => {
    clearInterval(watch);
    sandbox?.close();
    await Promise.all(histories.map((history) => history.close()));
  };
  try {
    const views: string[] = [];
    for (const source of new Set(sources)) {
      const decoding = known.find(({ name }) => name === source)?.decoding;
      const names = known.map(({ name }) => name);
      if (!decoding) throw new HeadraceError('not-found', `No source "${source}". ${hint(source, names)}`);
      const history = await openHistory(context, source);
      histories.push(history);
      const table = await history.table({ decoding, end: () => Infinity, arrivedBy }, signal);
      views.push(`create view ${identifier(source)} as ${table}`);
    }
    const directories = [...(limits.directories ?? []), ...histories.flatMap((history) => history.directories)];
    sandbox = await Sandbox.open({ ...limits, directories });
    for (const view of views) await sandbox.rows(view);
    const dropped = histories.flatMap(({ droppedBefore }) => droppedBefore ?? []);
    const completeSince = Math.max(0, ...histories.map((history) => history.completeSince));
    return { sandbox, droppedBefore: dropped.length > 0 ? Math.max(...dropped) : undefined, completeSince, close };
  } catch (error) {
    await close();
    throw error;
  }
}
