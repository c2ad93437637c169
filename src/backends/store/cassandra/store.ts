/** The store in Cassandra: a keyspace for the namespace, and in it the registers and a table for each table. */
import type { Logger } from 'pino';
import type { CassandraSettings } from '../../backends.ts';
import type { Credentials } from '../../credentials.ts';
import { batchesOf } from '../batches.ts';
import type { Store } from '../store.ts';
import { sendBatch } from './batch-frame.ts';
import { inKeyOrder } from './key-order.ts';
import { keyspaceName, tableName } from './names.ts';
import { drain } from './pool.ts';
import { cassandraReader } from './reader.ts';
import { cassandraRegisters } from './registers.ts';
import { schemaPreparer } from './schema.ts';
import { openSession } from './session.ts';

/** A batch within one partition is a single mutation, exempt from Cassandra's limit on the size of batches. */
const BATCH_LIMITS = { rows: 2000, size: 512 * 1024 };
const REQUESTS_AT_ONCE = 8;

/** Above every version, whatever the clocks say. */
const DELETED_AT = 2 ** 48 + 1;

/** Connects on first use, so it opens even while Cassandra is down. */
export function openCassandraStore(
  settings: CassandraSettings,
  namespace: string,
  logger: Logger,
  credentials: Credentials = {},
): Store {
  const session = openSession({ ...settings, credentials }, logger);
  const keyspace = keyspaceName(namespace);
  return {
    ...cassandraRegisters(session, keyspace),
    prepare: schemaPreparer(session, keyspace, settings.replicationFactor),
    read: cassandraReader(session, keyspace),

    write(table, partitions) {
      const name = `${keyspace}.${tableName(table)}`;
      return drain(batchesOf(inKeyOrder(partitions), BATCH_LIMITS), REQUESTS_AT_ONCE, (batch) =>
        session.run(table, ({ client }) => sendBatch(client, name, batch)),
      );
    },

    deletePartitions(table, partitions) {
      const statement = `DELETE FROM ${keyspace}.${tableName(table)} USING TIMESTAMP ${DELETED_AT} WHERE part = ?`;
      return drain(partitions, REQUESTS_AT_ONCE, (partition) =>
        session.run(table, ({ client }) => client.execute(statement, [partition])),
      );
    },

    close: () => session.close(),
  };
}
