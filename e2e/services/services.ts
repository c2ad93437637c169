/** Real Kafka and Cassandra, for tests and benchmarks. */
import { startCassandra } from './cassandra.ts';
import { startKafka } from './kafka.ts';
import type { Service, ServiceOptions } from './service.ts';

export interface Services {
  kafka: Service;
  cassandra: Service;
  close(): Promise<void>;
}

/** Starts both on free ports, with no data. If either fails, neither is left running. */
export async function startServices(options: ServiceOptions = {}): Promise<Services> {
  const starts = [startKafka(options), startCassandra(options)] as const;
  const outcomes = await Promise.allSettled(starts);
  const close = async (): Promise<void> => {
    for (const outcome of outcomes) if (outcome.status === 'fulfilled') await outcome.value.close();
  };
  if (outcomes.some(({ status }) => status === 'rejected')) await close();
  const [kafka, cassandra] = await Promise.all(starts);
  return { kafka, cassandra, close };
}
