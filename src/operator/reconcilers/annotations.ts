/** Acts on a BatchView's annotations. The head takes a value in the same write as its effect, so none acts twice. */
import { requireHead, type Head } from '../../backends/catalog/head.ts';
import { requestRun, rollBack } from '../../backends/catalog/runs.ts';
import type { Store } from '../../backends/store/store.ts';
import { hasCode } from '../../pipeline/errors.ts';
import { TRIGGER_ANNOTATIONS } from '../desired/names.ts';
import type { LiveResource } from '../kubernetes/objects.ts';
import type { Notice } from '../status.ts';

export interface Obeyed {
  head: Head;
  handled: Head['handled'];
  notices: Notice[];
}

export async function obeyAnnotations(store: Store, { metadata, status }: LiveResource, head: Head): Promise<Obeyed> {
  const table = head.plan.name;
  const handled = { ...status?.handled };
  const notices: Notice[] = [];
  let hasActed = false;
  // A rollback comes first, since it would end the run.
  for (const trigger of ['rollback', 'run'] as const) {
    const value = metadata.annotations?.[TRIGGER_ANNOTATIONS[trigger]];
    // Status counts too, or a view that moves to another table would roll that one back.
    if (!value || value === handled[trigger]) continue;
    try {
      await (trigger === 'run' ? requestRun(store, table, 'run', value) : rollBack(store, table, value));
    } catch (error) {
      if (!hasCode(error, 'no-standby')) throw error;
      notices.push({ reason: 'RollbackRefused', message: error.message, warning: true });
    }
    handled[trigger] = value;
    hasActed = true;
  }
  return { head: hasActed ? await requireHead(store, table) : head, handled, notices };
}
