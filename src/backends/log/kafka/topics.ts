/** Makes, changes, measures and deletes topics. */
import { MAX_BATCH_BYTES } from '../batches/format.ts';
import { partitionsLowered, topicMissing } from '../errors.ts';
import type { Bounds, Topic, TopicSettings } from '../log.ts';
import { BROKER_MILLIS, type Allowance, type Cluster } from './cluster.ts';
import { isKafkaError, NotYet } from './failures.ts';
import { alterConfigs } from './kafkajs/alter-configs.ts';
import { READ_COMMITTED } from './kafkajs/fetch.ts';
import type { Exchange } from './kafkajs/internals.ts';
import type { Address } from './kafkajs/link.ts';
import type { Metadata } from './kafkajs/metadata.ts';
import { createPartitions, createTopics, deleteTopics, describeConfigs, listOffsets } from './kafkajs/requests.ts';

const HOUR = 3_600_000;
const COMPACTED_SEGMENT_BYTES = 16 * 1024 * 1024;
const TOPIC_RESOURCE = 2;
const FOREVER = -1;
const [EARLIEST, LATEST] = [-2, -1];

/** Kafka removes and compacts only closed segments, and by default closes one a week. */
function configOf({ retention }: TopicSettings): Record<string, string | number> {
  const common = { 'max.message.bytes': MAX_BATCH_BYTES };
  if (retention === 'compact') {
    return { ...common, 'cleanup.policy': 'compact', 'segment.ms': HOUR, 'segment.bytes': COMPACTED_SEGMENT_BYTES };
  }
  return {
    ...common,
    'cleanup.policy': 'delete',
    'retention.ms': retention > Number.MAX_SAFE_INTEGER ? FOREVER : Math.ceil(retention),
    'segment.ms': Math.ceil(Math.min(Math.max(retention / 8, HOUR / 6), 24 * HOUR)),
  };
}

function entriesOf(config: Record<string, string | number>): { name: string; value: string }[] {
  return Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
}

function creation(topic: string, settings: TopicSettings, replicationFactor: number): Exchange<unknown> {
  // Half the replicas, rounded up: two of three. With two replicas, writes go on while either is down.
  const configEntries = entriesOf({ ...configOf(settings), 'min.insync.replicas': Math.ceil(replicationFactor / 2) });
  const topics = [{ topic, numPartitions: settings.partitions, replicationFactor, configEntries }];
  return createTopics({ topics, timeout: BROKER_MILLIS });
}

/** `doneAlready` is the error that means that another caller, or an earlier attempt, got there first. */
async function administer(
  cluster: Cluster,
  { controller }: Metadata,
  change: { exchange: Exchange<unknown>; doneAlready: string },
  allowance: Allowance,
): Promise<void> {
  if (!controller) throw new NotYet('the cluster has no controller');
  await cluster.links.ask(controller, change.exchange, allowance()).catch((error: unknown) => {
    if (!isKafkaError(error, change.doneAlready)) throw error;
  });
}

/** Each attempt takes one step, and the last finds nothing left to do: brokers hear of a change a moment after it. */
export function ensureTopic(cluster: Cluster, name: string, settings: TopicSettings, replicas: number): Promise<Topic> {
  const { partitions } = settings;
  return cluster.persist(async (allowance) => {
    const found = await cluster.describe(name, allowance);
    const { topic, controller } = found;
    if (topic && topic.leaders.length > partitions) throw partitionsLowered(name, topic.leaders.length, partitions);
    if (topic?.leaders.length === partitions && controller) {
      await cluster.links.ask(controller, alterConfigs(name, entriesOf(configOf(settings))), allowance());
      return { partitions, incarnation: topic.id };
    }
    const growth = { topicPartitions: [{ topic: name, count: partitions }], timeout: BROKER_MILLIS };
    const change = topic
      ? { exchange: createPartitions(growth), doneAlready: 'INVALID_PARTITIONS' }
      : { exchange: creation(name, settings, replicas), doneAlready: 'TOPIC_ALREADY_EXISTS' };
    await administer(cluster, found, change, allowance);
    throw new NotYet(`topic ${name} does not show its ${partitions} partitions yet`);
  });
}

export async function describeTopic(cluster: Cluster, name: string): Promise<Topic | undefined> {
  const { topic } = await cluster.persist((allowance) => cluster.describe(name, allowance));
  return topic && { partitions: topic.leaders.length, incarnation: topic.id };
}

export function isCompacted(cluster: Cluster, name: string): Promise<boolean> {
  const request = describeConfigs({ resources: [{ type: TOPIC_RESOURCE, name, configNames: ['cleanup.policy'] }] });
  return cluster.persist(async (allowance) => {
    if (!(await cluster.describe(name, allowance)).topic) throw topicMissing(name);
    const { resources } = await cluster.links.askAny(request, allowance());
    return resources.some(({ configEntries }) =>
      configEntries.some(({ configValue }) => configValue?.includes('compact')),
    );
  });
}

export function deleteTopic(cluster: Cluster, name: string): Promise<void> {
  let doomed: string | undefined;
  return cluster.persist(async (allowance) => {
    const found = await cluster.describe(name, allowance);
    // Another id is a topic that someone has made since.
    if (!found.topic || found.topic.id !== (doomed ??= found.topic.id)) return;
    const exchange = deleteTopics({ topics: [name], timeout: BROKER_MILLIS });
    await administer(cluster, found, { exchange, doneAlready: 'UNKNOWN_TOPIC_OR_PARTITION' }, allowance);
    throw new NotYet(`topic ${name} is still being deleted`);
  });
}

async function boundsAt(
  cluster: Cluster,
  topic: string,
  { leader, items }: { leader: Address; items: { partition: number }[] },
  allowance: Allowance,
): Promise<Bounds[]> {
  const offsetsAt = async (timestamp: number): Promise<Map<number, number>> => {
    const topics = [{ topic, partitions: items.map(({ partition }) => ({ partition, timestamp })) }];
    const request = listOffsets({ isolationLevel: READ_COMMITTED, topics });
    const { responses } = await cluster.links.ask(leader, request, allowance());
    return new Map(responses[0]?.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
  };
  // In this order, retention cannot put the start past the end.
  const earliest = await offsetsAt(EARLIEST);
  const end = await offsetsAt(LATEST);
  return items.map(({ partition }) => ({ partition, earliest: earliest.get(partition)!, end: end.get(partition)! }));
}

export function boundsOf(cluster: Cluster, name: string): Promise<Bounds[]> {
  return cluster.persist(async (allowance) => {
    const { topic } = await cluster.describe(name, allowance);
    if (!topic) throw topicMissing(name);
    const partitions = topic.leaders.map((_, partition) => ({ partition }));
    const { led, leaderless } = await cluster.route(name, partitions, allowance);
    if (leaderless) throw leaderless;
    const bounds = await Promise.all(led.map((route) => boundsAt(cluster, name, route, allowance)));
    return bounds.flat().sort((a, b) => a.partition - b.partition);
  });
}
