/**
 * The log, in which the records topic of a source that is read in place stands for the existing topic. So no reader needs
 * to know. Writing, creating and deleting never reach an existing topic.
 *
 * Only `describeTopic` looks a binding up again, so a reader keeps to one topic until it sees another incarnation.
 */
import { setTimeout as delay } from 'node:timers/promises';
import type { Log, Membership, Topic } from '../log/log.ts';
import { outsideTopic } from '../log/outside.ts';
import type { Store } from '../store/store.ts';
import { recordsTopic } from './names.ts';
import { unframed, withoutEnvelopes } from './outside-slices.ts';
import { readBinding, type Binding } from './topic-binding.ts';
import { WriterSchemaAnswers } from './writer-schemas.ts';

interface Target {
  topic: string;
  bound?: Binding & { schemas: WriterSchemaAnswers };
}

const RECORDS_PREFIX = recordsTopic('');
const JOIN_RETRY_MILLIS = 500;

/** Joins once `find` has told what the topic is. */
function joinLater(log: Log, group: string, find: () => Promise<string | undefined>, closed: AbortSignal): Membership {
  const leaving = new AbortController();
  const nothing: readonly number[] = [];
  let member: Membership | undefined;
  void (async () => {
    while (!member && !leaving.signal.aborted && !closed.aborted) {
      const topic = await find().catch(() => undefined);
      if (topic === undefined) await delay(JOIN_RETRY_MILLIS, undefined, { ref: false });
      else if (!leaving.signal.aborted && !closed.aborted) member = log.join(group, topic);
    }
  })();
  return {
    assigned: () => member?.assigned() ?? nothing,
    report: async (positions) => member?.report(positions),
    async leave() {
      leaving.abort();
      await member?.leave();
    },
  };
}

export function withBoundTopics(log: Log, store: Store): Log {
  const targets = new Map<string, Target>();
  const closing = new AbortController();

  async function describeTopic(topic: string): Promise<Topic | undefined> {
    const own = await log.describeTopic(topic);
    if (!topic.startsWith(RECORDS_PREFIX)) return own;
    const binding = own ? undefined : await readBinding(store, topic.slice(RECORDS_PREFIX.length));
    if (!binding) {
      if (own) targets.set(topic, { topic });
      else targets.delete(topic);
      return own;
    }
    if (targets.get(topic)?.bound?.id !== binding.id) {
      const bound = { ...binding, schemas: new WriterSchemaAnswers(store, binding) };
      targets.set(topic, { topic: outsideTopic(binding.topic), bound });
    }
    const outside = await log.describeTopic(outsideTopic(binding.topic));
    // A source that is made again starts afresh, as it would with a topic of its own.
    return outside && { ...outside, incarnation: `${outside.incarnation}-${binding.id}` };
  }

  async function find(topic: string): Promise<Target | undefined> {
    if (!topic.startsWith(RECORDS_PREFIX)) return { topic };
    if (!targets.has(topic)) await describeTopic(topic);
    return targets.get(topic);
  }

  return {
    describeTopic,
    ensureTopic: (topic, settings) => log.ensureTopic(topic, settings),
    deleteTopic: (topic) => (targets.delete(topic), log.deleteTopic(topic)),
    append: (writes) => log.append(writes),
    transactor: (id) => log.transactor(id),
    isCompacted: async (topic) => log.isCompacted((await find(topic))?.topic ?? topic),
    bounds: async (topic) => log.bounds((await find(topic))?.topic ?? topic),
    async read(topic, positions, options) {
      const { topic: target = topic, bound } = (await find(topic)) ?? {};
      const slices = await log.read(target, positions, options);
      if (!bound?.isFramed) return bound ? slices.map(withoutEnvelopes) : slices;
      return Promise.all(slices.map((slice) => unframed(slice, bound.topic, bound.schemas)));
    },
    join: (group, topic) =>
      topic.startsWith(RECORDS_PREFIX)
        ? joinLater(log, group, async () => (await find(topic))?.topic, closing.signal)
        : log.join(group, topic),
    close: () => (closing.abort(), log.close()),
  };
}
