/** Appends to one topic. Calls that arrive while a write is under way go out together in the next. */
import { hasCode } from '../../../pipeline/errors.ts';
import { mergeWrites } from '../batches/encode.ts';
import { topicMissing } from '../errors.ts';
import type { Write } from '../log.ts';
import type { Cluster } from './cluster.ts';
import { toLogError } from './failures.ts';
import { initProducerId } from './kafkajs/requests.ts';
import { Producer } from './producer.ts';

/** Brokers ignore the timeout of a producer that has no transactions. */
const NO_TRANSACTIONS = { transactionalId: null, transactionTimeout: 2 ** 31 - 1 };

interface Call {
  writes: Write[];
  resolve: () => void;
  reject: (error: unknown) => void;
}

export class Appender {
  private readonly cluster: Cluster;
  private readonly topic: string;
  private producer: Producer | undefined;
  private readonly waiting: Call[] = [];
  private isDraining = false;

  constructor(cluster: Cluster, topic: string) {
    this.cluster = cluster;
    this.topic = topic;
  }

  append(writes: Write[]): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ writes, resolve, reject });
      if (!this.isDraining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.isDraining = true;
    while (this.waiting.length > 0) {
      const calls = this.waiting.splice(0);
      try {
        await this.write(calls);
        for (const { resolve } of calls) resolve();
      } catch (cause) {
        this.producer = undefined;
        const error = toLogError(cause, `write to topic ${this.topic}`);
        // Those behind have waited through the same outage, and should not wait as long again to hear of it.
        const behind = hasCode(error, 'backend-unavailable') ? this.waiting.splice(0) : [];
        for (const { reject } of [...calls, ...behind]) reject(error);
      }
    }
    this.isDraining = false;
  }

  private async write(calls: Call[]): Promise<void> {
    const { cluster, topic } = this;
    const all = calls.flatMap(({ writes }) => writes);
    const [leaders, producer] = await cluster.persist(async (allowance) => {
      const leaders = await cluster.leadersOf(topic, all, allowance);
      this.producer ??= new Producer(
        cluster,
        await cluster.links.askAny(initProducerId(NO_TRANSACTIONS), allowance()),
        null,
      );
      return [leaders, this.producer] as const;
    });
    // A call for a partition that is not there fails alone.
    const sound = calls.flatMap(({ writes, reject }) => {
      const stray = writes.find(({ partition }) => !(partition in leaders));
      if (stray) reject(topicMissing(topic, stray.partition));
      return stray ? [] : writes;
    });
    await producer.write(topic, mergeWrites(sound));
  }
}
