/** The routes that change a table's views. A run that they ask for is started by the operator or the local runner. */
import { countDeadLetters } from '../../backends/catalog/dead-letter-count.ts';
import { readDirectory } from '../../backends/catalog/directory.ts';
import { requireHead } from '../../backends/catalog/head.ts';
import { requestRun, rollBack, viewStatus } from '../../backends/catalog/runs.ts';
import type { Store } from '../../backends/store/store.ts';
import { hint } from '../../crds/problem.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import { sendJson, type Access, type Route } from '../http/route.ts';
import { headsFedBy } from './dead-letter-list.ts';
import { checkParameters } from '../query/parameters.ts';

/** A table without a BatchView goes by its own name. */
async function tableOf(store: Store, name: string): Promise<string> {
  const { views, tables } = await readDirectory(store);
  const table = views.find((view) => view.name === name)?.table ?? tables.find((entry) => entry.name === name)?.name;
  if (table !== undefined) return table;
  const known = new Set([...views, ...tables].map((entry) => entry.name));
  throw new HeadraceError('not-found', `No view or table "${name}". ${hint(name, [...known])}`);
}

/** Asks for a rebuild of each table in which the source has dead letters. */
async function replay(store: Store, source: string): Promise<object> {
  const views = [];
  for (const head of await headsFedBy(store, source)) {
    if ((await countDeadLetters(store, head, (feed) => feed.source === source)) === 0) continue;
    const changed = await requestRun(store, head.plan.name, 'rebuild');
    views.push({ name: head.view?.name ?? head.plan.name, ...viewStatus(changed, Date.now()) });
  }
  return { views };
}

export function viewRoutes(store: Store): Route[] {
  const route = (
    method: Route['method'],
    path: string,
    status: number,
    answer: (name: string) => Promise<object>,
  ): Route => ({
    method,
    path,
    access: (method === 'GET' ? 'read' : 'admin') satisfies Access,
    async handle({ name, query, response }) {
      checkParameters(query, []);
      sendJson(response, status, JSON.stringify(await answer(name)));
    },
  });
  const onView = (act: typeof requireHead) => async (name: string) => ({
    name,
    ...viewStatus(await act(store, await tableOf(store, name)), Date.now()),
  });
  return [
    route('GET', '/v1/views/{name}', 200, onView(requireHead)),
    route(
      'POST',
      '/v1/views/{name}/rebuild',
      202,
      onView((_, table) => requestRun(store, table, 'rebuild')),
    ),
    route('POST', '/v1/views/{name}/rollback', 200, onView(rollBack)),
    route('POST', '/v1/sources/{name}/dead-letters/replay', 202, (source) => replay(store, source)),
  ];
}
