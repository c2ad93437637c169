/**
 * Which existing topic a source is read from in place. A source's name keeps its topic, its own or an existing one, until
 * its data is deleted: its tables hold results by offset, and another topic with the same records would add them again.
 */
import { randomUUID } from 'node:crypto';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { isReadInPlace } from '../../pipeline/source-input.ts';
import type { Backends } from '../backends.ts';
import { outsideTopic } from '../log/outside.ts';
import type { Store } from '../store/store.ts';
import { readDocument, updateDocument } from './documents.ts';
import { Layouts } from './layouts.ts';
import { recordsTopic } from './names.ts';
import { NO_LAYOUT } from './outside-slices.ts';

export interface Binding {
  /** Differs when the source is made again. */
  id: string;
  topic: string;
  /** Whether its messages have Confluent's framing. */
  isFramed: boolean;
}

function registerOf(source: string): string {
  return `binding/${source}`;
}

export async function readBinding(store: Store, source: string): Promise<Binding | undefined> {
  return (await readDocument<Binding | null>(store, registerOf(source)))?.document ?? undefined;
}

export async function unbind(store: Store, source: string): Promise<void> {
  if (await readBinding(store, source)) await updateDocument(store, registerOf(source), () => null);
}

function cannotChange(former: Binding | undefined): HeadraceError {
  const how = former
    ? `${former.topic} in place, ${former.isFramed ? 'with' : 'without'} a schema registry`
    : 'into a topic of its own';
  const advice = 'Give it a new name, and its tables are rebuilt from the new source.';
  return new HeadraceError('input-changed', `This source has been reading ${how}, which cannot change. ${advice}`);
}

async function checkReadable({ log }: Backends, topic: string): Promise<void> {
  if (!(await log.describeTopic(outsideTopic(topic)))) {
    throw new HeadraceError('topic-missing', `The topic ${topic} does not exist. Headrace does not create it.`, {
      retriable: true,
    });
  }
  if (!(await log.isCompacted(outsideTopic(topic)))) return;
  const message = `The topic ${topic} is compacted, so reading it again may give other records. Set kafka.copy: true.`;
  throw new HeadraceError('topic-compacted', message);
}

/** Binds a source that is read in place, and checks that any other has never been. */
export async function bindTopic(backends: Backends, plan: SourcePlan): Promise<void> {
  const { log, store } = backends;
  const former = await readBinding(store, plan.name);
  if (!plan.kafka || !isReadInPlace(plan)) {
    if (former) throw cannotChange(former);
    return;
  }
  const wanted = { id: randomUUID(), topic: plan.kafka.topic, isFramed: plan.kafka.schemaRegistry !== undefined };
  if (!former && (await log.describeTopic(recordsTopic(plan.name)))) throw cannotChange(undefined);
  await checkReadable(backends, wanted.topic);
  if (wanted.isFramed) await new Layouts(store).save(NO_LAYOUT);
  const { document } = await updateDocument<Binding | null>(
    store,
    registerOf(plan.name),
    (current) => current ?? wanted,
  );
  if (document?.topic !== wanted.topic || document.isFramed !== wanted.isFramed)
    throw cannotChange(document ?? undefined);
}
