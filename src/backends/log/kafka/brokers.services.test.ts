/** Brokers of the tests' own, which stop and start. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startKafka, startKafkaBrokers } from '../../../../e2e/services/kafka.ts';
import type { Service } from '../../../../e2e/services/service.ts';
import { kafkaTool, NO_JAVA, testLog, TOPIC } from '../../../../test/log/kafka-fixtures.ts';
import {
  AT_ONCE,
  DAY,
  eventually,
  numbered,
  PATIENTLY,
  plain,
  readValues,
  write,
} from '../../../../test/log/records.ts';

test('a log, its groups and its transactions go on after the broker restarts', async ({ onTestFinished }) => {
  const kafka = await startKafka({ kafkaHeap: '512m' });
  onTestFinished(() => kafka.close());
  const { log } = testLog({ brokers: [kafka.address] });
  const topic = await log.ensureTopic(TOPIC, { partitions: 2, retention: DAY });
  const member = log.join('stream.usage', TOPIC);
  await log.append([write(TOPIC, 0, ['appended'])]);
  await (await log.transactor('files.calls.0')).commit([write(TOPIC, 0, ['committed'])]);
  await eventually(() => expect(member.assigned()).toEqual([0, 1]));

  await kafka.stop();
  await expect(log.append([write(TOPIC, 0, ['refused'])])).rejects.toMatchObject({
    code: 'backend-unavailable',
    message: `Kafka is unavailable: ${kafka.address}: ECONNREFUSED`,
  });
  await member.report([{ partition: 0, offset: 1 }]);
  expect(member.assigned()).toEqual([0, 1]);

  await kafka.start();
  expect(await eventually(() => log.describeTopic(TOPIC))).toEqual(topic);
  const transactor = await eventually(() => log.transactor('files.calls.0'));
  await transactor.commit([write(TOPIC, 0, ['committed again'])]);
  await log.append([write(TOPIC, 0, ['appended again'])]);
  expect(await readValues(log, TOPIC)).toEqual(['appended', 'committed', 'committed again', 'appended again']);
  const second = log.join('stream.usage', TOPIC);
  await eventually(() => expect([member.assigned(), second.assigned()].sort()).toEqual([[0], [1]]));
});

describe.skipIf(NO_JAVA)('three brokers (needs Java)', () => {
  let brokers: Service[] = [];
  beforeAll(async () => void (brokers = await startKafkaBrokers(3, { kafkaHeap: '384m' })));
  afterAll(() => Promise.all(brokers.map((broker) => broker.close())));

  test('a record at any one broker ends a read that waits on all', async () => {
    const { log } = testLog({ brokers: [brokers[0]!.address] });
    await log.ensureTopic(TOPIC, { partitions: 3, retention: DAY });
    const positions = [0, 1, 2].map((partition) => ({ partition, offset: 0 }));
    expect(await log.read(TOPIC, positions, { ...AT_ONCE, maxWaitMillis: 50 })).toEqual([]);
    for (const [index, value] of numbered(30).entries()) {
      const partition = Math.floor(index / 2) % 3;
      const waiting = log.read(TOPIC, positions, PATIENTLY);
      await log.append([write(TOPIC, partition, [value])]);
      const slices = await waiting;
      expect(slices.flatMap(plain)).toMatchObject([{ value }]);
      positions[partition]!.offset = slices[0]!.next;
    }
    expect((await log.bounds(TOPIC)).map(({ end }) => end)).toEqual([10, 10, 10]);
  });

  test('appends and reads go on exactly while the broker that was first asked stops', async () => {
    const [first, , stopping] = brokers as [Service, Service, Service];
    const { log, topic } = testLog({ brokers: [stopping.address], replicationFactor: 3 });
    await log.ensureTopic(TOPIC, { partitions: 3, retention: DAY });
    const description = await kafkaTool('TopicCommand', ['--describe', '--topic', topic], { broker: first.address });
    expect(description).toContain('min.insync.replicas=2');
    expect(description).toContain('Leader: 3');

    const sent: string[] = [];
    const appendToAll = async (): Promise<void> => {
      sent.push(String(sent.length));
      await log.append([0, 1, 2].map((partition) => write(TOPIC, partition, sent.slice(-1))));
    };
    await appendToAll();
    let isStopped = false;
    const stopped = stopping.stop().then(() => (isStopped = true));
    while (!isStopped) await appendToAll();
    await stopped;
    await appendToAll();
    for (const partition of [0, 1, 2]) expect(await readValues(log, TOPIC, partition)).toEqual(sent);
  });
});
