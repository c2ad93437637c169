/**
 * Deletes what neither the active nor the standby view needs. A later view takes only from those two and from the speed
 * rows past their cuts, so what is garbage by one head stays garbage, however late this runs.
 */
import { deleteLayerLetters } from '../../backends/catalog/dead-letters.ts';
import { requireHead, updateHead } from '../../backends/catalog/head.ts';
import { deleteLayerRows, speedLayer } from '../../backends/catalog/table-rows.ts';
import { generationsAfter, partitionsOf, readView, viewPartition, type View } from '../../backends/catalog/view.ts';
import type { Store } from '../../backends/store/store.ts';
import { hasCode } from '../../pipeline/errors.ts';

function ifThere(view: Promise<View>): Promise<View | undefined> {
  return view.catch((error: unknown) => {
    if (hasCode(error, 'view-gone')) return undefined;
    throw error;
  });
}

/** What a process wrote for a run that failed. If it was frozen, some of that came after the run's index was deleted. */
export interface Leftovers {
  generation: number;
  partitions: Iterable<string>;
}

export async function cleanUp(store: Store, table: string, own?: Leftovers): Promise<void> {
  const head = await requireHead(store, table);
  const kept = [head.active, head.standby ?? head.active];
  const views = await Promise.all(kept.map((number) => ifThere(readView(store, table, number))));
  if (!views.every((view) => view !== undefined)) return;
  const keep = new Set(views.flatMap(partitionsOf));
  for (const number of head.retired) {
    const view = await ifThere(readView(store, table, number));
    if (view)
      await store.deletePartitions(
        table,
        partitionsOf(view).filter((partition) => !keep.has(partition)),
      );
  }
  const needed = new Set(views.flatMap((view) => generationsAfter(view, head)));
  const generations = head.generations.filter((generation) => !needed.has(generation));
  const ended = head.layers.filter(({ generation }) => generation !== head.running?.generation);
  const layers = [...ended.map(({ name }) => name), ...generations.map((generation) => speedLayer(generation).name)];
  for (const layer of layers) {
    await deleteLayerRows(store, table, layer, keep);
    await deleteLayerLetters(store, table, layer, keep);
  }
  if (own && ![...kept, head.running?.generation].includes(own.generation)) {
    await store.deletePartitions(
      table,
      [...own.partitions].filter((partition) => !keep.has(partition)),
    );
  }
  const former = new Set([...head.retired, ...ended.map(({ generation }) => generation)]);
  await store.deletePartitions(table, [...former].filter((number) => !kept.includes(number)).map(viewPartition));
  await updateHead(store, table, (current) => ({
    retired: current.retired.filter((number) => !head.retired.includes(number)),
    layers: current.layers.filter(({ name }) => !layers.includes(name)),
    generations: current.generations.filter(
      ({ number }) => !generations.some((generation) => generation.number === number),
    ),
  }));
}

/** The same store, which also adds the name of each partition that is written to `partitions`. */
export function notingWrites(store: Store, partitions: Set<string>): Store {
  const write: Store['write'] = (table, rows) => {
    for (const partition of rows.keys()) partitions.add(partition);
    return store.write(table, rows);
  };
  return {
    write,
    prepare: (...values) => store.prepare(...values),
    read: (...values) => store.read(...values),
    deletePartitions: (...values) => store.deletePartitions(...values),
    get: (name) => store.get(name),
    compareAndSet: (...values) => store.compareAndSet(...values),
    close: () => store.close(),
  };
}
