/** The requests that kafkajs encodes and decodes as it is, each at one version that Kafka 2.8 to 4 all serve. */
import { requests, throwIfFailed, type Exchange } from './internals.ts';
import type { Address } from './link.ts';

interface InGroup {
  groupId: string;
  memberId: string;
}

export interface InTransaction {
  transactionalId: string;
  producerId: number;
  producerEpoch: number;
}

type ByTopic<Partition> = { topic: string; partitions: Partition[] }[];

export interface Joined {
  generationId: number;
  leaderId: string;
  memberId: string;
  members: { memberId: string; memberMetadata: Buffer }[];
}

interface TopicErrors {
  topicErrors: { errorCode: number; errorMessage?: string | null }[];
}

function stock<Fields extends object, Answer = unknown>(
  name: string,
  version: number,
): (fields: Fields) => Exchange<Answer> {
  return requests[name]!.protocol({ version }) as (fields: Fields) => Exchange<Answer>;
}

/** kafkajs drops the broker's own explanation of these, which is the useful part. */
function explained<Fields extends object>(name: string, version: number): (fields: Fields) => Exchange<TopicErrors> {
  const parse = (answer: TopicErrors): TopicErrors => {
    for (const { errorCode, errorMessage } of answer.topicErrors) throwIfFailed(errorCode, errorMessage);
    return answer;
  };
  return (fields) => {
    const { request, response } = stock<Fields, TopicErrors>(name, version)(fields);
    return { request, response: { ...response, parse } };
  };
}

export const apiVersions = stock<object, { apiVersions: { apiKey: number; maxVersion: number }[] }>('ApiVersions', 2);

export const createTopics = explained<{
  topics: {
    topic: string;
    numPartitions: number;
    replicationFactor: number;
    configEntries: { name: string; value: string }[];
  }[];
  timeout: number;
}>('CreateTopics', 3);

export const createPartitions = explained<{ topicPartitions: { topic: string; count: number }[]; timeout: number }>(
  'CreatePartitions',
  1,
);

export const deleteTopics = explained<{ topics: string[]; timeout: number }>('DeleteTopics', 1);

export const describeConfigs = stock<
  { resources: { type: number; name: string; configNames: string[] }[] },
  { resources: { configEntries: { configName: string; configValue: string | null }[] }[] }
>('DescribeConfigs', 2);

export const listOffsets = stock<
  { isolationLevel: number; topics: ByTopic<{ partition: number; timestamp: number }> },
  { responses: ByTopic<{ partition: number; offset: string }> }
>('ListOffsets', 3);

export const findCoordinator = stock<{ groupId: string; coordinatorType: number }, { coordinator: Address }>(
  'GroupCoordinator',
  2,
);

export const initProducerId = stock<
  { transactionalId: string | null; transactionTimeout: number },
  { producerId: string; producerEpoch: number }
>('InitProducerId', 1);

export const addPartitionsToTxn = stock<InTransaction & { topics: ByTopic<number> }>('AddPartitionsToTxn', 1);

export const endTxn = stock<InTransaction & { transactionResult: boolean }>('EndTxn', 1);

export const joinGroup = stock<
  InGroup & {
    sessionTimeout: number;
    rebalanceTimeout: number;
    protocolType: string;
    groupProtocols: { name: string; metadata: Buffer }[];
  },
  Joined
>('JoinGroup', 5);

export const syncGroup = stock<
  InGroup & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
  { memberAssignment: Buffer }
>('SyncGroup', 3);

export const heartbeat = stock<InGroup & { groupGenerationId: number }>('Heartbeat', 3);

/** Not version 3, whose reader in kafkajs can leave a rejection unhandled. */
export const leaveGroup = stock<InGroup>('LeaveGroup', 2);

export const offsetCommit = stock<
  InGroup & { groupGenerationId: number; topics: ByTopic<{ partition: number; offset: number }> }
>('OffsetCommit', 5);
