/** Serves a data folder in which nothing is running, for as long as one command takes. */
import { readDirectory } from '../../backends/catalog/directory.ts';
import { listen } from '../../workers/http/server.ts';
import { loopbackGuard } from '../../workers/http/guards.ts';
import { createServeWorker } from '../../workers/serve/worker.ts';
import { createContext } from '../../workers/worker.ts';
import type { Client } from '../client.ts';
import { closeFolder, openFolder } from '../data-folder.ts';
import { createLogger } from '../logger.ts';

export async function serveFolder(folder: string): Promise<Omit<Client, 'request'> & { url: string }> {
  const logger = createLogger('error');
  const { settings, ...backends } = await openFolder(folder, logger);
  const context = createContext(backends, logger);
  const { routes } = createServeWorker(context, [], { cacheBytes: 0 });
  const server = await listen({ host: '127.0.0.1', port: 0, routes, guard: loopbackGuard, logger });
  const closing = new AbortController();
  let runs: Promise<void> | undefined;
  return {
    url: `http://127.0.0.1:${server.port}`,
    async startRuns() {
      const { createScheduler, endLeftRuns } = await import('./scheduler.ts');
      const { scheduled, cassandra } = settings;
      if (!cassandra)
        await endLeftRuns(
          context.store,
          scheduled.map(({ table }) => table),
        );
      const { applyErasuresAlone } = await import('../../workers/archive/erasing.ts');
      for (const { name: source } of (await readDirectory(context.store)).sources) {
        await applyErasuresAlone({ store: context.store, archive: context.archive!, source });
      }
      runs ??= createScheduler(context, scheduled, { isOnce: true }).run(closing.signal);
    },
    async close() {
      closing.abort();
      await Promise.all([runs, server.close()]);
      await closeFolder(backends);
    },
  };
}
