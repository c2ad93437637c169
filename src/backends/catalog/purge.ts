/**
 * Deletes a resource's data, for `deletionPolicy: Delete`. Each function can be cut short and called again.
 *
 * A table's head is first moved aside, which stops its workers and readers, and then tells what there is to delete. The
 * number of its last generation stays, since a deleted partition's name cannot be used again.
 */
import { hasCode } from '../../pipeline/errors.ts';
import type { Backends } from '../backends.ts';
import type { Store } from '../store/store.ts';
import { clearArchiveHead } from './archive-head.ts';
import { checkpointName, withState, type Checkpoint } from './checkpoint.ts';
import { deleteLayerLetters } from './dead-letters.ts';
import { clearDocument, readDocument, updateDocument } from './documents.ts';
import { countErasures, updateErasures } from './erasures.ts';
import { headName, newestGeneration, readHead, type FeedEntry, type Head } from './head.ts';
import { topicsOf } from './names.ts';
import { readCheckpoint, requestRun } from './runs.ts';
import { deleteChains } from './saved-state.ts';
import { deleteLayerRows, speedLayer } from './table-rows.ts';
import { unbind } from './topic-binding.ts';
import { partitionsOf, readView, viewPartition } from './view.ts';

interface Remains {
  lastGeneration: number;
  /** Present until its rows are gone. */
  head?: Head;
}

function remainsName(table: string): string {
  return `deleted/${table}`;
}

async function deleteView(store: Store, table: string, generation: number): Promise<void> {
  const view = await readView(store, table, generation).catch((error: unknown) => {
    if (!hasCode(error, 'view-gone')) throw error;
  });
  if (view) await store.deletePartitions(table, partitionsOf(view));
  await store.deletePartitions(table, [viewPartition(generation)]);
}

/** A job that returns works its state out again from history. */
async function deleteState(store: Store, table: string, { id, partitions }: FeedEntry): Promise<void> {
  for (let partition = 0; partition < partitions; partition++) {
    const checkpoint = await readCheckpoint(store, id, partition);
    if (!checkpoint?.state && !checkpoint?.litter) continue;
    const { document } = await updateDocument<Checkpoint>(
      store,
      checkpointName(id, partition),
      (current = checkpoint) => withState(current, undefined),
    );
    await deleteChains(store, table, document.litter ?? []);
  }
}

async function deleteContents(store: Store, head: Head): Promise<void> {
  const table = head.plan.name;
  for (const feed of head.feeds) {
    await deleteState(store, table, feed);
    for (let partition = 0; partition < feed.partitions; partition++)
      await clearDocument(store, checkpointName(feed.id, partition));
  }
  const views = [head.active, head.standby ?? 0, ...head.retired, ...head.layers.map(({ generation }) => generation)];
  for (const generation of new Set(views)) if (generation > 0) await deleteView(store, table, generation);
  for (const { name } of [...head.layers, ...head.generations.map(speedLayer)]) {
    await deleteLayerRows(store, table, name, new Set());
    await deleteLayerLetters(store, table, name, new Set());
  }
  await clearDocument(store, `run/${table}`);
  await clearDocument(store, `alerts/${table}`);
}

/** For a table without a head: finishes its deletion, if one has begun. Gives the last generation that it ever had. */
export async function finishPurge(store: Store, table: string): Promise<number> {
  const { lastGeneration = 0, head } = (await readDocument<Remains>(store, remainsName(table)))?.document ?? {};
  if (!head) return lastGeneration;
  await deleteContents(store, head);
  await updateDocument<Remains>(store, remainsName(table), () => ({ lastGeneration }));
  return lastGeneration;
}

/** The name is then free for a table of any shape, which its jobs fill from the start. */
export async function purgeTable(store: Store, table: string): Promise<void> {
  for (let stored; (stored = await readDocument<Head>(store, headName(table)));) {
    const remains = { lastGeneration: newestGeneration(stored.document).number, head: stored.document };
    await updateDocument<Remains>(store, remainsName(table), () => remains);
    await clearDocument(store, headName(table), stored.version);
  }
  await finishPurge(store, table);
}

/** The job must have been withdrawn. Rows are not kept apart by job, so a table that others feed is rebuilt. */
export async function purgeJob(store: Store, job: string, table: string): Promise<void> {
  const head = await readHead(store, table);
  for (const feed of head?.feeds ?? []) if (feed.job === job) await deleteState(store, table, feed);
  if (!head) await finishPurge(store, table);
  else if (head.jobs.length > 0) await requestRun(store, table, 'rebuild');
  else if (head.feeds.every((feed) => feed.job === job) && !head.view?.sql) await purgeTable(store, table);
}

/** The archive's files are left to a pod that can reach them. Nothing reads them once this is done. */
export async function purgeSource({ log, store }: Backends, source: string): Promise<void> {
  for (const topic of topicsOf(source)) await log.deleteTopic(topic);
  await unbind(store, source);
  await clearArchiveHead(store, source);
  // The count stays, since revisions name it.
  if ((await countErasures(store, source)) > 0)
    await updateErasures(store, source, ({ count }) => ({ archived: count, list: [] }));
}
