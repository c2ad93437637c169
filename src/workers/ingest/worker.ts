/** The ingest role: it takes records by HTTP and from folders, and puts them in the log. */
import { Layouts } from '../../backends/catalog/layouts.ts';
import type { Worker, WorkerContext } from '../worker.ts';
import { DirectorySource } from './files/directory-source.ts';
import { pushRoutes, type IngestSource } from './push/routes.ts';

export { readFileProgress, type FileCounts, type HeldFile } from './files/progress.ts';
export type { IngestSource };

function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

/** A source that reads files is watched only if its `directory` is given. */
export function createIngestWorker(context: WorkerContext, sources: IngestSource[]): Worker {
  const layouts = new Layouts(context.store);
  return {
    routes: pushRoutes(context.log, layouts, sources),
    async run(signal) {
      const folders = sources.flatMap(({ plan, directory }) =>
        plan.files && directory !== undefined
          ? [new DirectorySource(context, layouts, plan, plan.files, directory)]
          : [],
      );
      await Promise.all([aborted(signal), ...folders.map((folder) => folder.run(signal))]);
    },
  };
}
