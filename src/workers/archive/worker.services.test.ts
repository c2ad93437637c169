import { randomBytes } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { events, openRig, range, TOPIC } from '../../../test/archive/rig.ts';
import { logger, PATIENTLY } from '../../../test/support/pipeline.ts';
import { openCluster } from '../../backends/open.ts';

test('two archivers on Kafka and Cassandra archive each record once, while history is read', async () => {
  const settings = {
    kafka: { brokers: [process.env.HEADRACE_TEST_KAFKA], replicationFactor: 1 },
    cassandra: { contactPoints: [process.env.HEADRACE_TEST_CASSANDRA], replicationFactor: 1 },
  };
  const { log, store } = openCluster(settings, `archive-${randomBytes(4).toString('hex')}`, logger);
  const rig = await openRig({}, { log, store });
  const stops = range(0, 2).map(() => rig.start({ flushMillis: 1, mergeFiles: 2 }));
  const transactor = await log.transactor('test');
  for (const round of range(0, 8)) {
    await rig.send(events(20 * round, 20 * round + 10));
    // These have no envelope, and are followed by a marker.
    const records = events(20 * round + 10, 20 * round + 20).map((event) => ({
      value: Buffer.from(JSON.stringify(event)),
    }));
    await transactor.commit([{ topic: TOPIC, partition: round % 3, records }]);
    const offsets = async () => (await log.bounds(TOPIC)).reduce((sum, { end }) => sum + end, 0);
    await vi.waitUntil(async () => (await offsets()) === 21 * (round + 1), PATIENTLY);
    expect((await rig.ids()).sort((a, b) => a - b)).toEqual(range(0, 20 * round + 20));
  }
  await transactor.close();
  await Promise.all(stops.map((stop) => stop()));
  await rig.flush();
  expect(await rig.idsOnDisk()).toEqual(range(0, 160));
  expect(await rig.status()).toMatchObject({ records: 160, lag: 0, stalled: null, completeSince: null });
  const decoding = { ...rig.plan.decoding, timeZone: 'Europe/Oslo' };
  expect((await rig.ids({ decoding })).sort((a, b) => a - b)).toEqual(range(0, 160));
});
