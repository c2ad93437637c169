import { randomUUID } from 'node:crypto';
import { Client } from 'cassandra-driver';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { readAll, row } from '../../../../test/contracts/store.ts';
import { startCassandraProxy, type CassandraProxy } from '../../../../test/store/cassandra-proxy.ts';
import type { Store } from '../store.ts';
import { keyspaceName } from './names.ts';
import { REMEMBERED_CHANGES } from './registers.ts';
import { openCassandraStore } from './store.ts';

const node = process.env.HEADRACE_TEST_CASSANDRA!;
const namespace = `test-${randomUUID().slice(0, 8)}`;
const UNAVAILABLE = { code: 'backend-unavailable', retriable: true };

const open = (address: string) =>
  openCassandraStore({ contactPoints: [address], replicationFactor: 1 }, namespace, pino({ level: 'silent' }));
const eventually = <T>(attempt: () => Promise<T>) => vi.waitFor(attempt, { timeout: 120_000, interval: 100 });

const direct = open(node);
let proxy: CassandraProxy;
let store: Store;
let name: string;

beforeAll(() => direct.prepare(['rows']));
beforeEach(async () => {
  proxy = await startCassandraProxy(node);
  store = open(proxy.address);
  name = randomUUID();
});
afterEach(async () => {
  await store.close();
  await proxy.close();
});
afterAll(async () => {
  await direct.close();
  const admin = new Client({ contactPoints: [node], localDataCenter: 'datacenter1' });
  await admin.execute(`DROP KEYSPACE ${keyspaceName(namespace)}`, [], { readTimeout: 60_000 });
  await admin.shutdown();
});

const rows = Array.from({ length: 3000 }, (_, time) => row({ time }));
const write = () => store.write('rows', new Map([[name, rows]]));

async function expectOutage(): Promise<void> {
  const calls = [
    store.prepare(['rows']),
    write(),
    readAll(store, 'rows', [name]),
    store.deletePartitions('rows', ['other']),
    store.get(name),
    store.compareAndSet(name, 0, 'in the outage'),
  ];
  await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(UNAVAILABLE)));
}

async function expectRecovery(): Promise<void> {
  await eventually(write);
  await eventually(() => store.prepare(['rows']));
  expect(await eventually(() => readAll(store, 'rows', [name]))).toHaveLength(rows.length);
  expect(await store.compareAndSet(name, 0, 'after it')).toBe(true);
}

describe.each(['down', 'silent'] as const)('when Cassandra is %s', (state) => {
  test('from the start, every call is refused, and the same store works once it is back', async () => {
    proxy.set(state);
    await expectOutage();
    proxy.set('up');
    await expectRecovery();
  });

  test('after it has been used, likewise', async () => {
    await write();
    proxy.set(state);
    await expectOutage();
    proxy.set('up');
    await expectRecovery();
  });
});

describe('a compare-and-set', () => {
  async function changeOften(times: number): Promise<void> {
    for (let version = 1; version <= times; version++) await direct.compareAndSet(name, version, 'later');
  }

  test('whose request is lost is made once', async () => {
    proxy.trap = { marker: 'ours', loses: 'request' };
    expect(await store.compareAndSet(name, 0, 'ours')).toBe(true);
    expect(proxy.trap).toBeUndefined();
    expect(await direct.get(name)).toEqual({ version: 1, value: 'ours' });
  });

  test.each([0, 3])('whose answer is lost knows that it won, even %d changes later', async (later) => {
    proxy.trap = { marker: 'ours', loses: 'answer', meanwhile: () => changeOften(later) };
    expect(await store.compareAndSet(name, 0, 'ours')).toBe(true);
    expect(proxy.trap).toBeUndefined();
    expect((await direct.get(name))?.version).toBe(1 + later);
  });

  test('whose answer is lost knows that it lost, even to the same value', async () => {
    await direct.compareAndSet(name, 0, 'same');
    proxy.trap = { marker: 'same', loses: 'answer' };
    expect(await store.compareAndSet(name, 0, 'same')).toBe(false);
    expect(proxy.trap).toBeUndefined();
  });

  test('whose answer is lost rejects when too much has happened to tell', async () => {
    proxy.trap = { marker: 'ours', loses: 'answer', meanwhile: () => changeOften(REMEMBERED_CHANGES) };
    await expect(store.compareAndSet(name, 0, 'ours')).rejects.toThrow('outcome cannot be told');
  });
});

test('preparing what exists changes no schema', async () => {
  await store.prepare(['rows']);
  expect(proxy.heard).toContain('system_schema.tables');
  expect(proxy.heard).not.toContain('CREATE');
});
