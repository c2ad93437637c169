/**
 * Writes record batches under one producer id.
 *
 * Each batch is numbered and encoded once, a partition has one in flight, and a retry sends the same bytes, so a broker
 * that has it already drops it. After a failure the numbers are in doubt, and the producer must not be used again.
 */
import { cutRuns, encodeBatch, type Producer as Identity } from '../batches/encode.ts';
import type { Write } from '../log.ts';
import { BROKER_MILLIS, type Allowance, type Cluster } from './cluster.ts';
import { isKafkaError, isPassing } from './failures.ts';
import type { Address } from './kafkajs/link.ts';
import { produce, type PartitionBatch, type Produced } from './kafkajs/produce.ts';

const BATCHES_PER_ROUND = 16;
const SEQUENCE_LIMIT = 2 ** 31;

export class Producer {
  private readonly cluster: Cluster;
  private readonly identity: Identity;
  private readonly transactionalId: string | null;
  private readonly sequences = new Map<string, number>();

  constructor(
    cluster: Cluster,
    granted: { producerId: string; producerEpoch: number },
    transactionalId: string | null,
  ) {
    this.cluster = cluster;
    this.identity = { id: Number(granted.producerId), epoch: granted.producerEpoch, transactional: !!transactionalId };
    this.transactionalId = transactionalId;
  }

  /** `writes` are all for `topic`, and name each partition once at most. Calls must not overlap. */
  async write(topic: string, writes: Write[]): Promise<void> {
    const time = Date.now();
    const queue = writes.map(({ partition, records }) => ({ partition, runs: cutRuns(records) }));
    while (queue.length > 0) {
      const round = queue.splice(0, BATCHES_PER_ROUND);
      const batches = round.map(({ partition, runs }) => {
        const run = runs.shift()!;
        const sequence = this.number(topic, partition, run.length);
        return { partition, bytes: encodeBatch(run, { time, producer: this.identity, sequence }) };
      });
      await this.deliver(topic, batches);
      queue.push(...round.filter(({ runs }) => runs.length > 0));
    }
  }

  private number(topic: string, partition: number, count: number): number {
    const place = `${partition} ${topic}`;
    const first = this.sequences.get(place) ?? 0;
    this.sequences.set(place, (first + count) % SEQUENCE_LIMIT);
    return first;
  }

  private deliver(topic: string, batches: PartitionBatch[]): Promise<void> {
    const unsent = new Map(batches.map((batch) => [batch.partition, batch]));
    return this.cluster.persist(async (allowance) => {
      const { led, leaderless } = await this.cluster.route(topic, [...unsent.values()], allowance);
      const outcomes = await Promise.all(led.map(({ leader, items }) => this.send(topic, leader, items, allowance)));
      const failures = leaderless ? [leaderless] : [];
      for (const { partition, error } of outcomes.flat()) {
        if (!error || isKafkaError(error, 'DUPLICATE_SEQUENCE_NUMBER')) unsent.delete(partition);
        else failures.push(error);
      }
      if (unsent.size === 0) return;
      this.cluster.forget(topic);
      throw failures.find((error) => !isPassing(error)) ?? failures[0]!;
    });
  }

  private send(topic: string, leader: Address, batches: PartitionBatch[], allowance: Allowance): Promise<Produced[]> {
    const request = produce(topic, batches, { transactionalId: this.transactionalId, timeoutMillis: BROKER_MILLIS });
    return this.cluster.links
      .ask(leader, request, allowance())
      .catch((error: Error) => batches.map(({ partition }) => ({ partition, error })));
  }
}
