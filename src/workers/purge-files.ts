/** The purge role: deletes the files of a resource whose `deletionPolicy` is Delete, and exits. */
import type { Archive } from '../backends/archive/archive.ts';
import { readArchiveHead } from '../backends/catalog/archive-head.ts';
import { openExport } from './batch/export-target.ts';
import { clearExchange } from './spark/exchange.ts';
import type { DoomedFiles } from './worker-config.ts';
import type { WorkerContext } from './worker.ts';

async function deleteFolder(archive: Archive, folder: string): Promise<void> {
  const keys: string[] = [];
  for await (const key of archive.list(folder)) keys.push(key);
  await archive.delete(keys);
}

export async function purgeFiles({ store, archive, logger }: WorkerContext, files: DoomedFiles): Promise<void> {
  if ('view' in files) {
    if (archive) await clearExchange(archive, files.view.table, Infinity);
    const target = openExport(files.view, files.exportDirectory);
    await target?.delete([`${files.view.table}.${files.view.export?.format}`]).finally(() => target.close());
    return;
  }
  const { current } = (await readArchiveHead(store, files.source)) ?? {};
  if (current && current.incarnation !== files.incarnation) logger.warn('A new source has that name. Its files stay.');
  else if (archive) await deleteFolder(archive, `${files.source}/`);
}
