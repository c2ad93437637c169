/** Kafka's transactions, under one transactional id. */
import { hasCode } from '../../../pipeline/errors.ts';
import { checkSizes, mergeWrites } from '../batches/encode.ts';
import { closed, fenced } from '../errors.ts';
import type { Transactor, Write } from '../log.ts';
import { Coordinator, REQUEST_MILLIS, type Cluster } from './cluster.ts';
import { isKafkaError, NotYet, toLogError } from './failures.ts';
import { addPartitionsToTxn, endTxn, initProducerId, type InTransaction } from './kafkajs/requests.ts';
import { Producer } from './producer.ts';

/** An open transaction holds back every reader of its partitions, so that of a writer that died must end soon. */
const TRANSACTION_MILLIS = 15_000;

/** The coordinator answers only once the former holder's transaction has ended, and its markers are written. */
export async function openTransactor(cluster: Cluster, transactionalId: string): Promise<Transactor> {
  const coordinator = new Coordinator(cluster, 'transaction', transactionalId);
  const request = initProducerId({ transactionalId, transactionTimeout: TRANSACTION_MILLIS });
  const granted = await cluster.persist((allowance) => coordinator.ask(request, allowance));
  const identity = { transactionalId, producerId: Number(granted.producerId), producerEpoch: granted.producerEpoch };
  return new KafkaTransactor(cluster, coordinator, identity, new Producer(cluster, granted, transactionalId));
}

export function byTopic(writes: Write[]): Map<string, Write[]> {
  const topics = new Set(writes.map(({ topic }) => topic));
  return new Map([...topics].map((topic) => [topic, writes.filter((write) => write.topic === topic)]));
}

function isFencing(error: unknown): boolean {
  return isKafkaError(error, 'INVALID_PRODUCER_EPOCH', 'INVALID_TXN_STATE');
}

class KafkaTransactor implements Transactor {
  private readonly cluster: Cluster;
  private readonly coordinator: Coordinator;
  private readonly identity: InTransaction;
  private readonly producer: Producer;
  /** The latest commit. Each follows the one before, so one failure is also that of all later ones. */
  private last: Promise<void> = Promise.resolve();

  constructor(cluster: Cluster, coordinator: Coordinator, identity: InTransaction, producer: Producer) {
    this.cluster = cluster;
    this.coordinator = coordinator;
    this.identity = identity;
    this.producer = producer;
  }

  commit(writes: Write[]): Promise<void> {
    return (this.last = this.last.then(() => this.transact(writes)));
  }

  async close(): Promise<void> {
    this.last = this.last.then(() => Promise.reject(closed('transactor')));
    await this.last.catch(() => undefined);
  }

  private async transact(writes: Write[]): Promise<void> {
    checkSizes(writes);
    const topics = [...byTopic(mergeWrites(writes))];
    if (topics.length === 0) return;
    try {
      await this.begin(topics);
      for (const [topic, own] of topics) await this.producer.write(topic, own);
      await this.end();
    } catch (cause) {
      const id = this.identity.transactionalId;
      if (isFencing(cause)) throw fenced(id);
      const error = toLogError(cause, `commit as ${id}`);
      if (!hasCode(error, 'backend-unavailable')) await this.abort();
      throw error;
    }
  }

  private begin(writes: [string, Write[]][]): Promise<unknown> {
    const topics = writes.map(([topic, own]) => ({ topic, partitions: own.map(({ partition }) => partition) }));
    return this.cluster.persist(async (allowance) => {
      for (const [topic, own] of writes) await this.cluster.route(topic, own, allowance);
      return this.coordinator
        .ask(addPartitionsToTxn({ ...this.identity, topics }), allowance)
        .catch((error: unknown) => {
          // kafkajs reports only the first partition's error, and this one means that another partition had the cause.
          const isStale = isKafkaError(error, 'UNKNOWN_TOPIC_OR_PARTITION', 'OPERATION_NOT_ATTEMPTED');
          if (!isStale) throw error;
          for (const [topic] of writes) this.cluster.forget(topic);
          throw new NotYet(`not all of ${writes.map(([topic]) => topic).join(', ')} can be written to`);
        });
    });
  }

  /**
   * The coordinator answers a commit before it has written the markers that let readers see it, and answers a repeat
   * of it only afterwards. The next transaction would have to wait for them anyway.
   */
  private async end(): Promise<void> {
    const request = endTxn({ ...this.identity, transactionResult: true });
    const commit = (): Promise<unknown> =>
      this.cluster.persist((allowance) => this.coordinator.ask(request, allowance));
    await commit();
    await commit().catch((error: unknown) => {
      if (!isFencing(error)) throw error;
    });
  }

  /** Frees readers now. Should it fail, the id's next holder or the timeout does the same. */
  private async abort(): Promise<void> {
    const request = endTxn({ ...this.identity, transactionResult: false });
    await this.coordinator.ask(request, () => REQUEST_MILLIS).catch(() => undefined);
  }
}
