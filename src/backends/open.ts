import type { Logger } from 'pino';
import { openArchive } from './archive/open.ts';
import type { Backends, ClusterCredentials, ClusterSettings } from './backends.ts';
import { withBoundTopics } from './catalog/bound-log.ts';
import { openKafkaLog } from './log/kafka/log.ts';
import { openCassandraStore } from './store/cassandra/store.ts';

/** Connects on first use, so it works while the backends are down. */
export function openCluster(
  { kafka, cassandra, archive }: ClusterSettings,
  namespace: string,
  logger: Logger,
  credentials: ClusterCredentials = {},
): Backends {
  const store = openCassandraStore(cassandra, namespace, logger, credentials.cassandra);
  return {
    log: withBoundTopics(openKafkaLog(kafka, namespace, logger, credentials.kafka), store),
    store,
    archive: archive && openArchive(archive, namespace),
  };
}

export async function closeBackends({ log, store, archive }: Backends): Promise<void> {
  archive?.close();
  await Promise.all([log.close(), store.close()]);
}
