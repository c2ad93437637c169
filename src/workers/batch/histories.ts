import type { Head } from '../../backends/catalog/head.ts';
import type { StoredRange } from '../../backends/catalog/table-rows.ts';
import type { History } from '../history/history.ts';
import { openHistory } from '../history/open.ts';
import type { WorkerContext } from '../worker.ts';

/** How far back the histories of all of a table's sources reach, in milliseconds. */
export interface Reach {
  completeSince: number;
  droppedBefore: number;
}

/** Whether history may lack a record behind some rows. A view's SQL may join any record to any row, so there only the rows' own time can tell. */
export function lostTo(
  { completeSince, droppedBefore }: Reach,
  { view, plan }: Head,
): (stored: StoredRange) => boolean {
  if (!view?.sql) return ({ arrived }) => arrived < completeSince;
  return ({ from }) => plan.shape.time !== undefined && from < droppedBefore * 1000;
}

/** Opens each source's history once, so that all who ask see the same version of it. */
export class Histories {
  private readonly context: WorkerContext;
  private readonly opened = new Map<string, History>();

  constructor(context: WorkerContext) {
    this.context = context;
  }

  async of(source: string): Promise<History> {
    const history = this.opened.get(source) ?? (await openHistory(this.context, source));
    this.opened.set(source, history);
    return history;
  }

  async reach({ jobs, view }: Head): Promise<Reach> {
    // Nothing can be rebuilt of a table that nothing feeds any more.
    const reach = {
      completeSince: jobs.length > 0 || view?.sql ? 0 : Number.MAX_SAFE_INTEGER,
      droppedBefore: -Infinity,
    };
    for (const source of view?.sql?.sources ?? jobs.map((job) => job.source)) {
      const { completeSince, droppedBefore = -Infinity } = await this.of(source);
      reach.completeSince = Math.max(reach.completeSince, completeSince);
      reach.droppedBefore = Math.max(reach.droppedBefore, droppedBefore);
    }
    return reach;
  }

  async close(): Promise<void> {
    await Promise.all([...this.opened.values()].map((history) => history.close()));
    this.opened.clear();
  }
}
