import type { Archive, ArchiveSettings } from './archive/archive.ts';
import type { AccessSettings, Credentials } from './credentials.ts';
import type { Log } from './log/log.ts';
import type { Store } from './store/store.ts';

/** Where one namespace's data lives. */
export interface Backends {
  log: Log;
  store: Store;
  /** Absent where the installation has none. History is then only what the log still holds. */
  archive?: Archive;
}

export interface KafkaSettings extends AccessSettings {
  brokers: string[];
  replicationFactor: number;
  /** How long a silent member keeps its partitions. The default is 10 s, and most brokers refuse less than 6 s. */
  sessionTimeoutMillis?: number;
}

export interface CassandraSettings extends AccessSettings {
  /** Each is HOST or HOST:PORT. */
  contactPoints: string[];
  /** Found from the first contact point when left out. */
  localDataCenter?: string;
  /** With TLS, false takes any certificate that the authority has signed, whatever names it bears. */
  checkHostName?: boolean;
  replicationFactor: number;
}

export const SECURED_BACKENDS = ['kafka', 'cassandra'] as const;
export type ClusterCredentials = Partial<Record<(typeof SECURED_BACKENDS)[number], Credentials>>;

export interface ClusterSettings {
  kafka: KafkaSettings;
  cassandra: CassandraSettings;
  /** The root, under which each namespace has a folder. Given only to the roles that use it. */
  archive?: ArchiveSettings;
}
