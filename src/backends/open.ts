import type { Logger } from 'pino';
import type { Backends, ClusterSettings } from './backends.ts';
import { openKafkaLog } from './log/kafka/log.ts';
import { openCassandraStore } from './store/cassandra/store.ts';

/** Connects on first use, so it works while the backends are down. */
export function openCluster({ kafka, cassandra }: ClusterSettings, namespace: string, logger: Logger): Backends {
  return { log: openKafkaLog(kafka, namespace, logger), store: openCassandraStore(cassandra, namespace, logger) };
}

export async function closeBackends({ log, store }: Backends): Promise<void> {
  await Promise.all([log.close(), store.close()]);
}
