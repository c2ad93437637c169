/** Reading a topic that other producers' transactions, and retention, have been at. */
import { Kafka, logLevel, Partitioners, type Transaction } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { BROKER, testLog, TOPIC, type TestLog } from '../../../../test/log/kafka-fixtures.ts';
import { AT_ONCE, DAY, eventually, numbered, readAll, readValues, write } from '../../../../test/log/records.ts';

const kafka = new Kafka({
  brokers: [BROKER],
  logLevel: logLevel.NOTHING,
  retry: { initialRetryTime: 10, retries: 15 },
});

interface Writer {
  send(value: string, key?: Buffer): Promise<void>;
  end(how: 'commit' | 'abort'): Promise<void>;
}

async function withTopic(): Promise<TestLog> {
  const made = testLog();
  await made.log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  // Waits for the broker to set its transaction log up, which kafkajs does not.
  await made.log.transactor('first');
  return made;
}

async function writer({ topic }: TestLog, id: string): Promise<Writer> {
  const producer = kafka.producer({
    transactionalId: `${topic}.${id}`,
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  let open: Transaction | undefined;
  return {
    async send(value, key) {
      open ??= await producer.transaction();
      await open.send({ topic, messages: [{ value, key }] });
    },
    async end(how) {
      await open![how]();
      open = undefined;
    },
  };
}

/** Checks a read from every offset, both in one piece and a batch at a time. */
async function expectFromEveryOffset({ log }: TestLog, length: number, values: string[]): Promise<void> {
  await eventually(async () => expect((await log.bounds(TOPIC))[0]!.end).toBe(length));
  const all = await readAll(log, TOPIC);
  expect(all.map(({ value }) => value)).toEqual(values);
  for (let from = 0; from <= length; from++) {
    for (const options of [AT_ONCE, { ...AT_ONCE, maxBytes: 1 }]) {
      expect(await readAll(log, TOPIC, 0, from, options)).toEqual(all.filter(({ offset }) => offset >= from));
    }
  }
  expect(await log.read(TOPIC, [{ partition: 0, offset: length - 1 }], AT_ONCE)).toMatchObject([
    { count: 0, next: length },
  ]);
}

test('two aborted transactions that are open where a fetch begins are both dropped', async () => {
  const made = await withTopic();
  const [a, b] = [await writer(made, 'a'), await writer(made, 'b')];
  for (const one of [a, b, a, b, b, a]) await one.send('aborted');
  await made.log.append([write(TOPIC, 0, ['plain'])]);
  for (const one of [a, b]) await one.end('abort');
  await a.send('committed');
  await a.end('commit');
  await expectFromEveryOffset(made, 11, ['plain', 'committed']);
});

test('transactions that abort in another order than they began are dropped', async () => {
  const made = await withTopic();
  const [a, b, c] = [await writer(made, 'a'), await writer(made, 'b'), await writer(made, 'c')];
  await a.send('aborted last');
  await c.send('committed');
  await b.send('aborted first');
  await b.end('abort');
  await b.send('committed after an abort');
  await b.end('commit');
  await a.end('abort');
  await c.end('commit');
  await expectFromEveryOffset(made, 8, ['committed', 'committed after an abort']);
});

test('a key of four zero bytes is not taken for an abort marker', async () => {
  const made = await withTopic();
  const a = await writer(made, 'a');
  await a.send('aborted', Buffer.alloc(4));
  await a.send('aborted too');
  await a.end('abort');
  await a.send('committed', Buffer.alloc(4));
  await a.end('commit');
  await expectFromEveryOffset(made, 5, ['committed']);
});

test('an open transaction holds back the end, until a new holder of its id aborts it', async () => {
  const made = await withTopic();
  await made.log.append([write(TOPIC, 0, ['before'])]);
  await (await writer(made, 'slot')).send('open');
  await made.log.append([write(TOPIC, 0, ['behind'])]);
  expect(await made.log.bounds(TOPIC)).toEqual([{ partition: 0, earliest: 0, end: 1 }]);
  expect(await readValues(made.log, TOPIC)).toEqual(['before']);
  await made.log.transactor(`${TOPIC}.slot`);
  expect(await readValues(made.log, TOPIC)).toEqual(['before', 'behind']);
});

test('a position that was deleted is position-gone', async () => {
  const { log, topic } = await withTopic();
  await log.append([write(TOPIC, 0, numbered(5))]);
  const admin = kafka.admin();
  await admin.connect();
  onTestFinished(() => admin.disconnect());
  await admin.fetchTopicOffsets(topic);
  await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '3' }] });
  expect(await log.bounds(TOPIC)).toEqual([{ partition: 0, earliest: 3, end: 5 }]);
  await expect(readValues(log, TOPIC, 0, 2)).rejects.toMatchObject({ code: 'position-gone' });
  expect(await readValues(log, TOPIC, 0, 3)).toEqual(['3', '4']);
});
