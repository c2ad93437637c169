/** Places a pipeline's resources in four columns, so that lines are short and seldom cross. */
import type { Pipeline } from '../data/api.ts';

export interface Layout {
  /** For `KIND/NAME`, its row, which may be a fraction. */
  rows: Map<string, number>;
  /** Between two of those. */
  edges: [from: string, to: string][];
  height: number;
}

export const KINDS = ['sources', 'jobs', 'tables', 'views'] as const;

/** Puts each near the middle of its neighbours, and pushes it down until it has a row to itself. */
function place(names: string[], { rows, edges }: Omit<Layout, 'height'>): void {
  const wishes = names.map((name) => {
    const near = edges.flatMap(
      ([from, to]) => (from === name ? rows.get(to) : to === name ? rows.get(from) : undefined) ?? [],
    );
    return { name, wish: near.length > 0 ? near.reduce((sum, row) => sum + row) / near.length : Infinity };
  });
  let free = 0;
  for (const { name, wish } of wishes.sort((a, b) => a.wish - b.wish || 0)) {
    const row = Number.isFinite(wish)
      ? Math.max(wish, free)
      : Math.max(free, ...[...rows.values()].map((it) => it + 1));
    rows.set(name, row);
    free = row + 1;
  }
}

export function layOut(pipeline: Pipeline): Layout {
  const jobs = pipeline.jobs.toSorted((a, b) => a.source.localeCompare(b.source) || a.table.localeCompare(b.table));
  const rows = new Map(jobs.map(({ name }, row) => [`jobs/${name}`, row]));
  const edges: Layout['edges'] = [];
  for (const { name, source, table } of jobs)
    edges.push([`sources/${source}`, `jobs/${name}`], [`jobs/${name}`, `tables/${table}`]);
  for (const { name, table } of pipeline.views) edges.push([`tables/${table}`, `views/${name}`]);
  for (const kind of ['sources', 'tables', 'views'] as const) {
    place(
      pipeline[kind].map(({ name }) => `${kind}/${name}`),
      { rows, edges },
    );
  }
  for (const { table, sources } of pipeline.views)
    for (const source of sources) edges.push([`sources/${source}`, `tables/${table}`]);
  return {
    rows,
    edges: edges.filter((ends) => ends.every((end) => rows.has(end))),
    height: Math.max(0, ...rows.values()) + 1,
  };
}
