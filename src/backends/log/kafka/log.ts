/** The log of one namespace on Kafka. Its topics, groups and transactional ids are `headrace.NAMESPACE.NAME`. */
import type { Logger } from 'pino';
import type { KafkaSettings } from '../../backends.ts';
import type { Credentials } from '../../credentials.ts';
import { checkSizes } from '../batches/encode.ts';
import type { Log, Membership, Transactor, Write } from '../log.ts';
import { outsideName } from '../outside.ts';
import { Appender } from './appender.ts';
import { Cluster } from './cluster.ts';
import { toLogError } from './failures.ts';
import { Member } from './member.ts';
import { Reader } from './reader.ts';
import { boundsOf, deleteTopic, describeTopic, ensureTopic, isCompacted } from './topics.ts';
import { byTopic, openTransactor } from './transactor.ts';

const SESSION_MILLIS = 10_000;

/** Connects when it is first used. */
export function openKafkaLog(
  settings: KafkaSettings,
  namespace: string,
  logger: Logger,
  credentials: Credentials = {},
): Log {
  const cluster = new Cluster(settings.brokers, credentials);
  const reader = new Reader(cluster);
  const appenders = new Map<string, Appender>();
  const members = new Set<Membership>();

  const physical = (name: string): string => `headrace.${namespace}.${name}`;
  const readable = (name: string): string => outsideName(name) ?? physical(name);
  const physicalWrites = (writes: Write[]): Write[] =>
    writes.filter(({ records }) => records.length > 0).map((write) => ({ ...write, topic: physical(write.topic) }));

  /** `doing` and the name complete "Kafka refused to". */
  async function on<T>(doing: string, name: string, work: (name: string) => Promise<T>, map = physical): Promise<T> {
    const mapped = map(name);
    return work(mapped).catch((error: unknown) => {
      throw toLogError(error, `${doing} ${mapped}`);
    });
  }

  function appenderOf(topic: string): Appender {
    if (!appenders.has(topic)) appenders.set(topic, new Appender(cluster, topic));
    return appenders.get(topic)!;
  }

  async function append(writes: Write[]): Promise<void> {
    checkSizes(writes);
    await Promise.all([...byTopic(physicalWrites(writes))].map(([topic, own]) => appenderOf(topic).append(own)));
  }

  async function transactor(id: string): Promise<Transactor> {
    const opened = await on('start transactions as', id, (name) => openTransactor(cluster, name));
    return { commit: (writes) => opened.commit(physicalWrites(writes)), close: () => opened.close() };
  }

  function join(group: string, topic: string): Membership {
    const member: Membership = new Member(cluster, {
      group: physical(group),
      topic: readable(topic),
      sessionMillis: settings.sessionTimeoutMillis ?? SESSION_MILLIS,
      logger,
      onLeft: () => members.delete(member),
    });
    members.add(member);
    return member;
  }

  return {
    ensureTopic: (topic, wanted) =>
      on('set up topic', topic, (name) => ensureTopic(cluster, name, wanted, settings.replicationFactor)),
    describeTopic: (topic) => on('describe topic', topic, (name) => describeTopic(cluster, name), readable),
    isCompacted: (topic) => on('give the settings of topic', topic, (name) => isCompacted(cluster, name), readable),
    deleteTopic: (topic) => on('delete topic', topic, (name) => deleteTopic(cluster, name)),
    bounds: (topic) => on('give the offsets of topic', topic, (name) => boundsOf(cluster, name), readable),
    read: (topic, positions, options) =>
      on('read topic', topic, (name) => reader.read(name, positions, options), readable),
    append,
    transactor,
    join,
    async close() {
      await Promise.all([...members].map((member) => member.leave()));
      cluster.close();
    },
  };
}
