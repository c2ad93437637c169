/** Kafka's own clients and tools as the other side. */
import { beforeEach, expect, test } from 'vitest';
import { kafkaTool, NO_JAVA, testLog, TOPIC } from '../../../../test/log/kafka-fixtures.ts';
import { DAY, eventually, noise, numbered, readAll, write } from '../../../../test/log/records.ts';
import { placeOf } from '../../../pipeline/murmur2.ts';

beforeEach(({ skip }) => skip(NO_JAVA !== undefined, NO_JAVA));

function properties(flag: string, ...settings: string[]): string[] {
  return settings.flatMap((setting) => [flag, setting]);
}

test.for(['none', 'gzip', 'snappy', 'lz4', 'zstd'])("reads what Java's producer wrote with codec %s", async (codec) => {
  const { log, topic } = testLog();
  await log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  // Batches of many compression blocks, with other headers on both sides of the envelope.
  const records = numbered(5000).map((id) => ({
    key: `key ${id}`,
    value: `${noise(20, id).toString('hex')} ${'again '.repeat(Number(id) % 60)}.`,
    envelope: `envelope ${id}`,
  }));
  const input = records.map(({ key, value, envelope }) => `headlong:a,headrace:${envelope},z:b\t${key}\t${value}\n`);
  const args = ['--topic', topic, '--compression-codec', codec, '--batch-size', '400000', '--timeout', '500'];
  await kafkaTool('ConsoleProducer', [...args, ...properties('--property', 'parse.key=true', 'parse.headers=true')], {
    input: input.join(''),
  });
  expect(await readAll(log, TOPIC)).toEqual(
    records.map((record, offset) => ({ ...record, offset, time: expect.any(Number) })),
  );
});

test("a key goes to the partition that Java's producer chooses", async () => {
  const { log, topic } = testLog();
  const partitions = 7;
  await log.ensureTopic(TOPIC, { partitions, retention: DAY });
  const keys = numbered(600).map((id, index) => `${['', 'é', '電話', '📞'][index % 4]}${id}${'x'.repeat(index % 9)}`);
  const input = keys.map((key) => `${key}\tvalue\n`).join('');
  await kafkaTool('ConsoleProducer', ['--topic', topic, '--property', 'parse.key=true'], { input });
  for (let partition = 0; partition < partitions; partition++) {
    const found = (await readAll(log, TOPIC, partition)).map(({ key }) => Buffer.from(key, 'latin1').toString());
    expect(found).toEqual(keys.filter((key) => placeOf(partitions, Buffer.from(key)) === partition));
  }
});

test("Java's consumer reads the raw value, with the envelope in a header", async () => {
  const { log, topic } = testLog();
  await log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  const ids = numbered(3000);
  const records = ids.map((id) => ({
    key: Buffer.from(`k${id}`),
    value: Buffer.from(`call ${id}`),
    envelope: Buffer.from(`e${id}`),
  }));
  await log.append([{ topic: TOPIC, partition: 0, records: records.slice(0, 1) }]);
  await (await log.transactor('files.calls.0')).commit([{ topic: TOPIC, partition: 0, records: records.slice(1) }]);
  const printed = await kafkaTool('consumer.ConsoleConsumer', [
    ...['--topic', topic, '--partition', '0', '--offset', 'earliest', '--isolation-level', 'read_committed'],
    ...['--max-messages', '3000', ...properties('--property', 'print.key=true', 'print.headers=true')],
  ]);
  expect(printed.trim().split('\n')).toEqual(ids.map((id) => `headrace:e${id}\tk${id}\tcall ${id}`));
});

test("the incarnation is Kafka's topic id, and retention changes without erasing other settings", async () => {
  const { log, topic } = testLog();
  const creation = ['--create', '--topic', topic, '--config', 'flush.messages=77', '--config', 'retention.ms=1'];
  await kafkaTool('TopicCommand', creation);
  const { incarnation } = await log.ensureTopic(TOPIC, { partitions: 2, retention: 400 * DAY });
  const description = await kafkaTool('TopicCommand', ['--describe', '--topic', topic]);
  for (const part of [
    `TopicId: ${incarnation}`,
    'PartitionCount: 2',
    'flush.messages=77',
    'retention.ms=34560000000',
  ]) {
    expect(description).toContain(part);
  }
});

test("Kafka's group tool shows a member's partitions and lag", async () => {
  const { log, topic, namespace } = testLog();
  await log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  await log.append([write(TOPIC, 0, numbered(10))]);
  const member = log.join('stream.usage', TOPIC);
  await eventually(() => expect(member.assigned()).toEqual([0]));
  await member.report([{ partition: 0, offset: 7 }]);
  const group = `headrace.${namespace}.stream.usage`;
  const table = await kafkaTool('consumer.group.ConsumerGroupCommand', ['--describe', '--group', group]);
  const row = table.trim().split('\n').at(-1)!.split(/\s+/);
  expect(row.slice(0, 7)).toEqual([group, topic, '0', '7', '10', '3', expect.stringMatching(/^headrace-/)]);
});
