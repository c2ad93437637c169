/** The ingest role: it takes records from wherever a source says, and puts them in the log. */
import { Layouts } from '../../backends/catalog/layouts.ts';
import type { Worker, WorkerContext } from '../worker.ts';
import { FileSource } from './files/file-source.ts';
import { openFileStore } from './files/stores/open-store.ts';
import { pushRoutes, type IngestSource } from './push/routes.ts';
import { withPseudonyms } from './pseudonyms.ts';
import { runTicks } from './ticks.ts';
import { answerSchemas } from './topics/registry.ts';
import { copyTopic } from './topics/topic-copy.ts';

export { readFileProgress, type FileCounts, type HeldFile } from './files/progress.ts';
export type { IngestSource };

function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

/** Fetches the records of a source that are not pushed to it. */
async function pull(
  context: WorkerContext,
  layouts: Layouts,
  source: IngestSource,
  signal: AbortSignal,
): Promise<void> {
  const { plan, directory } = source;
  if (plan.social) return (await import('./social/collector.ts')).collectPosts(context, layouts, plan, signal);
  if (plan.kafka?.copy) return copyTopic(context, layouts, plan, signal);
  if (plan.kafka?.schemaRegistry) return answerSchemas(context, layouts, plan.name, plan.kafka.schemaRegistry, signal);
  if (!plan.files || (plan.files.directory && directory === undefined)) return;
  const store = await openFileStore(plan.files, directory, context.secrets);
  await new FileSource(context, layouts, plan, plan.files, store).run(signal);
}

/** A source that reads a folder is watched only if its `directory` is given. */
export function createIngestWorker(given: WorkerContext, sources: IngestSource[]): Worker {
  const plans = sources.map(({ plan }) => plan);
  const context = withPseudonyms(given, plans);
  const layouts = new Layouts(context.store);
  return {
    routes: pushRoutes(context, layouts, sources),
    async run(signal) {
      const ticking = plans.map(({ name }) => runTicks(context, name, signal));
      await Promise.all([
        aborted(signal),
        ...ticking,
        ...sources.map((source) => pull(context, layouts, source, signal)),
      ]);
    },
  };
}
