/** Takes the operator's finalizer off every resource, for when no operator is left to do so. No data is deleted. */
import { json } from 'node:stream/consumers';
import { KINDS } from '../crds/kinds.ts';
import { openApi } from './kubernetes/api.ts';
import { collectionPath, type LiveResource } from './kubernetes/objects.ts';
import type { Transport } from './kubernetes/transport.ts';
import { holdsFinalizer, setFinalizer } from './reconcilers/deletion.ts';

const LIST_MILLIS = 30_000;

/** No namespace means all. Gives the resources that had it. */
export async function releaseFinalizers(transport: Transport, namespaces: string[]): Promise<LiveResource[]> {
  const api = openApi(transport);
  const released: LiveResource[] = [];
  for (const namespace of namespaces.length > 0 ? namespaces : [undefined]) {
    for (const kind of KINDS) {
      const call = {
        method: 'GET',
        path: collectionPath(kind, namespace),
        signal: AbortSignal.timeout(LIST_MILLIS),
      } as const;
      const { items } = (await json(await transport(call))) as { items: LiveResource[] };
      released.push(...items.filter(holdsFinalizer));
    }
  }
  for (const resource of released) await setFinalizer(api, resource, false);
  return released;
}
