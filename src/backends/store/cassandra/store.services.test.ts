import { randomUUID } from 'node:crypto';
import { Client } from 'cassandra-driver';
import { pino } from 'pino';
import { afterAll, describe, expect, test } from 'vitest';
import { readAll, row, storeContract } from '../../../../test/contracts/store.ts';
import type { CassandraSettings } from '../../backends.ts';
import { keyspaceName } from './names.ts';
import { openCassandraStore } from './store.ts';

const contactPoints = [process.env.HEADRACE_TEST_CASSANDRA!];
const admin = new Client({ contactPoints, localDataCenter: 'datacenter1', socketOptions: { readTimeout: 60_000 } });
const namespaces = new Set<string>();

function open(namespace = `test-${randomUUID().slice(0, 8)}`, settings: Partial<CassandraSettings> = {}) {
  namespaces.add(namespace);
  const all = { contactPoints, replicationFactor: 1, ...settings };
  return openCassandraStore(all, namespace, pino({ level: 'silent' }));
}

afterAll(async () => {
  for (const namespace of namespaces) await admin.execute(`DROP KEYSPACE IF EXISTS ${keyspaceName(namespace)}`);
  await admin.shutdown();
});

describe('the Cassandra store', () => storeContract(async () => open()));

test('processes may prepare one namespace at once, even one with the longest name', async () => {
  const namespace = randomUUID().padEnd(63, 'x');
  const stores = [open(namespace), open(namespace), open(namespace)];
  await Promise.all(stores.map((store) => store.prepare(['a'])));
  await stores[0]!.write('a', new Map([['p', [row()]]]));
  expect(await readAll(stores[2]!, 'a', ['p'])).toHaveLength(1);
  const { rows } = await admin.execute('SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = ?', [
    keyspaceName(namespace),
  ]);
  expect(rows[0]!.replication).toEqual({
    class: 'org.apache.cassandra.locator.NetworkTopologyStrategy',
    datacenter1: '1',
  });
  await Promise.all(stores.map((store) => store.close()));
});

test('writes go on after Cassandra has forgotten the prepared statement, and a newer format is refused', async () => {
  const namespace = `test-${randomUUID().slice(0, 8)}`;
  const table = `${keyspaceName(namespace)}.t_a`;
  const store = open(namespace);
  await store.prepare(['a']);
  await store.write('a', new Map([['p', [row({ key: 'before' })]]]));
  await admin.execute(`DROP TABLE ${table}`);
  await expect(store.write('a', new Map([['p', [row()]]]))).rejects.toMatchObject({ code: 'store-missing' });
  await store.prepare(['a']);
  await store.write('a', new Map([['p', [row({ key: 'one' }), row({ key: 'two' })]]]));
  expect(await readAll(store, 'a', ['p'])).toMatchObject([{ key: 'one' }, { key: 'two' }]);

  await admin.execute(`ALTER TABLE ${table} WITH comment = 'Headrace format 2'`);
  await expect(store.prepare(['a'])).rejects.toMatchObject({ code: 'newer-format' });
  await store.close();
});

test('a wrong data centre is named, with the right one', async () => {
  const store = open(undefined, { localDataCenter: 'elsewhere' });
  await expect(store.get('a')).rejects.toThrow(/'elsewhere'.*datacenter1/);
  await store.close();
});

test('more calls at once than a connection holds all succeed', async () => {
  const store = open();
  await store.prepare([]);
  await store.compareAndSet('a', 0, 'v');
  const registers = await Promise.all(Array.from({ length: 3000 }, () => store.get('a')));
  expect(registers.filter((register) => register?.value === 'v')).toHaveLength(3000);
  await store.close();
  await expect(store.get('a')).rejects.toMatchObject({ code: 'closed' });
});
