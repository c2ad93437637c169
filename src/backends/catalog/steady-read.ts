/** Reads of a table that are right although views alternate meanwhile. */
import { hasCode } from '../../pipeline/errors.ts';
import type { Store } from '../store/store.ts';
import { requireHead, type Head } from './head.ts';
import { readView, type View } from './view.ts';

export class SteadyReads {
  private readonly store: Store;
  private readonly activeViews = new Map<string, View>();

  constructor(store: Store) {
    this.store = store;
  }

  /**
   * Rows are deleted only after the head has stopped naming them. So if it still names the view afterwards, and
   * `isWhole` agrees, nothing went missing during `work`. Otherwise the work is done again.
   */
  async read<T>(
    first: Head,
    work: (head: Head, view: View) => Promise<T>,
    isWhole: (result: T, after: Head) => boolean = () => true,
  ): Promise<T> {
    const table = first.plan.name;
    for (let head = first; ;) {
      const { active } = head;
      let outcome: { result: T } | { error: unknown };
      try {
        outcome = { result: await work(head, await this.view(table, active)) };
      } catch (error) {
        if (!hasCode(error, 'view-gone')) throw error;
        outcome = { error };
      }
      head = await requireHead(this.store, table);
      if (head.active !== active && head.standby !== active) continue;
      if ('error' in outcome) throw outcome.error;
      if (isWhole(outcome.result, head)) return outcome.result;
    }
  }

  private async view(table: string, generation: number): Promise<View> {
    const cached = this.activeViews.get(table);
    if (cached?.number === generation) return cached;
    const view = await readView(this.store, table, generation);
    this.activeViews.set(table, view);
    return view;
  }
}
