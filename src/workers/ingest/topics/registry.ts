/** A topic's schema registry, and the ingest worker's one job for a topic that is read in place: to ask it for readers. */
import type { Layouts } from '../../../backends/catalog/layouts.ts';
import { readBinding } from '../../../backends/catalog/topic-binding.ts';
import { WriterSchemaAnswers, type SchemaAnswer } from '../../../backends/catalog/writer-schemas.ts';
import type { Kafka } from '../../../crds/source-inputs.ts';
import { hasCode } from '../../../pipeline/errors.ts';
import { pause } from '../../retry.ts';
import type { Secrets } from '../../secrets.ts';
import type { WorkerContext } from '../../worker.ts';
import { SchemaRegistry } from '../formats/avro/schema-registry.ts';
import { persevere, type Tenure } from '../slots/ownership.ts';

type Settings = NonNullable<Kafka['schemaRegistry']>;

const POLL_MILLIS = 500;

export async function openRegistry({ url, secretName }: Settings, secrets: Secrets): Promise<SchemaRegistry> {
  if (secretName === undefined) return new SchemaRegistry({ url });
  const line = async (key: string): Promise<string> => (await secrets.require(secretName, key)).replace(/\r?\n$/, '');
  return new SchemaRegistry({
    url,
    credentials: { username: await line('username'), password: await line('password') },
  });
}

async function lookUp(
  id: number,
  registry: SchemaRegistry,
  layouts: Layouts,
  signal: AbortSignal,
): Promise<SchemaAnswer> {
  try {
    return { layoutId: await layouts.save({ type: 'avro', schema: await registry.schemaOf(id, signal) }) };
  } catch (error) {
    if (!hasCode(error, 'bad-record')) throw error;
    return { fault: error.message };
  }
}

/** Any number of workers may do it at once, since the first answer stands. */
export function answerSchemas(
  context: WorkerContext,
  layouts: Layouts,
  source: string,
  settings: Settings,
  stop: AbortSignal,
): Promise<void> {
  const { store, secrets } = context;
  async function task({ signal, report }: Tenure): Promise<void> {
    const registry = await openRegistry(settings, secrets);
    for (; !signal.aborted; await pause(POLL_MILLIS, signal)) {
      const binding = await readBinding(store, source);
      if (!binding) continue;
      const answers = new WriterSchemaAnswers(store, binding);
      for (const id of await answers.wanted()) await answers.answer(id, await lookUp(id, registry, layouts, signal));
      await report();
    }
  }
  return persevere(context, source, 0, task, stop);
}
