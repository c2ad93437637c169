import type { Logger } from 'pino';
import { openArchive } from './archive/open.ts';
import type { Backends, ClusterSettings } from './backends.ts';
import { openKafkaLog } from './log/kafka/log.ts';
import { openCassandraStore } from './store/cassandra/store.ts';

/** Connects on first use, so it works while the backends are down. */
export function openCluster(
  { kafka, cassandra, archive }: ClusterSettings,
  namespace: string,
  logger: Logger,
): Backends {
  return {
    log: openKafkaLog(kafka, namespace, logger),
    store: openCassandraStore(cassandra, namespace, logger),
    archive: archive && openArchive(archive, namespace),
  };
}

export async function closeBackends({ log, store, archive }: Backends): Promise<void> {
  archive?.close();
  await Promise.all([log.close(), store.close()]);
}
