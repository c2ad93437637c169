import type { Log } from './log/log.ts';
import type { Store } from './store/store.ts';

/** Where one namespace's data lives. */
export interface Backends {
  log: Log;
  store: Store;
}

export interface KafkaSettings {
  brokers: string[];
  replicationFactor: number;
  /** How long a silent member keeps its partitions. The default is 10 s, and most brokers refuse less than 6 s. */
  sessionTimeoutMillis?: number;
}

export interface CassandraSettings {
  /** Each is HOST or HOST:PORT. */
  contactPoints: string[];
  /** Found from the first contact point when left out. */
  localDataCenter?: string;
  replicationFactor: number;
}

export interface ClusterSettings {
  kafka: KafkaSettings;
  cassandra: CassandraSettings;
}
