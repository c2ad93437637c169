import { expect, test } from 'vitest';
import { Liveness, watchBackends } from './liveness.ts';
import { Meters } from './meters.ts';

function open(patience = { callMillis: 300_000, idleMillis: 120_000, busyMillis: 1_800_000 }) {
  const time = { now: 0, cpu: 0 };
  const liveness = new Liveness(patience, { now: () => time.now, cpuMillis: () => time.cpu });
  /** Probes every five seconds, and gives the second at which one first fails. */
  async function firstFailure(seconds: number, cores: number, each: () => unknown = () => undefined) {
    for (const end = time.now + seconds * 1000; time.now < end;) {
      await each();
      time.now += 5000;
      time.cpu += 5000 * cores;
      if (liveness.whyStuck()) return time.now / 1000;
    }
    return undefined;
  }
  const meters = new Meters();
  const store = { get: () => Promise.reject(new Error('down')), write: () => new Promise(() => undefined) };
  return { liveness, firstFailure, meters, ...watchBackends({ log: {}, store }, liveness, meters) };
}

test('a worker whose every call fails is not stuck, and its failures are counted', async () => {
  const { firstFailure, store, meters } = open();
  expect(await firstFailure(3600, 0, () => store.get('x').catch(() => new Promise(setImmediate)))).toBeUndefined();
  expect(await meters.registry.metrics()).toContain('headrace_backend_errors_total{backend="cassandra"} 720');
});

test('one that calls nothing is stuck soon if it is idle, and late if it computes', async () => {
  expect([await open().firstFailure(3600, 0.01), await open().firstFailure(3600, 1)]).toEqual([125, 1805]);
});

test('one call that hangs is enough, while others go on', async () => {
  const { liveness, firstFailure, store } = open();
  void store.write();
  expect(await firstFailure(3600, 1, () => store.get('x').catch(() => undefined))).toBe(305);
  expect(liveness.whyStuck()).toBe('cassandra write has hung for 305 s.');
});

test('a role that may have nothing to do can rest for good', async () => {
  expect(
    await open({ callMillis: 1, idleMillis: Infinity, busyMillis: Infinity }).firstFailure(9999, 0),
  ).toBeUndefined();
});
