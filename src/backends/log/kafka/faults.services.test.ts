/** A network that loses, damages and swallows things, and processes that freeze. */
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { runScript } from '../../../../test/log/child.ts';
import { BROKER, newNamespace, testLog, TOPIC, type TestLog } from '../../../../test/log/kafka-fixtures.ts';
import { API, startKafkaProxy, type KafkaProxy } from '../../../../test/log/kafka-proxy.ts';
import { DAY, eventually, noise, numbered, readValues, write } from '../../../../test/log/records.ts';

const UNAVAILABLE = { code: 'backend-unavailable', retriable: true };

async function proxied(): Promise<TestLog & { proxy: KafkaProxy }> {
  const proxy = await startKafkaProxy(BROKER);
  onTestFinished(() => proxy.close());
  const made = testLog({ brokers: [proxy.address] });
  await made.log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  return { ...made, proxy };
}

test('lost acknowledgements duplicate nothing, in appends or in commits', async () => {
  const { log, proxy } = await proxied();
  let [answers, lost] = [0, 0];
  proxy.onResponse = (apiKey) => {
    if ((apiKey !== API.produce && apiKey !== API.endTxn) || answers++ % 2 === 1) return true;
    lost++;
    return false;
  };
  const values = numbered(20);
  const transactor = await log.transactor('files.calls.0');
  for (const value of values.slice(0, 5)) await transactor.commit([write(TOPIC, 0, [value])]);
  for (const value of values.slice(5, 10)) await log.append([write(TOPIC, 0, [value])]);
  await Promise.all(values.slice(10).map((value) => log.append([write(TOPIC, 0, [value])])));
  expect(await readValues(log, TOPIC)).toEqual(values);
  expect(lost).toBeGreaterThan(10);
});

test('overlapping appends share requests', async () => {
  const { log, proxy } = await proxied();
  let requests = 0;
  proxy.onResponse = (apiKey) => void (requests += Number(apiKey === API.produce));
  await Promise.all(numbered(1000).map((value) => log.append([write(TOPIC, 0, [value])])));
  expect(requests).toBeLessThanOrEqual(2);
});

test('a damaged batch stops a reader at its offset, and is never skipped', async () => {
  const { log, proxy, topic } = await proxied();
  for (const value of ['first', 'second', 'third']) await log.append([write(TOPIC, 0, [value])]);
  proxy.onResponse = (apiKey, response) => {
    if (apiKey === API.fetch && response.includes('second')) response.write('S', response.indexOf('second'));
  };
  await expect(readValues(log, TOPIC)).rejects.toMatchObject({
    code: 'batch-unreadable',
    message: expect.stringContaining(`offset 1 in partition 0 of topic ${topic} cannot be read: its checksum is wrong`),
  });
  proxy.onResponse = () => undefined;
  expect(await readValues(log, TOPIC)).toEqual(['first', 'second', 'third']);
});

test('a silent broker makes every call unavailable, and the same log works once it answers', async () => {
  const { log, proxy } = await proxied();
  const transactor = await log.transactor('files.calls.0');
  await log.append([write(TOPIC, 0, ['before'])]);
  proxy.silent = true;
  const calls = [
    ...numbered(50).map((value) => log.append([write(TOPIC, 0, [value])])),
    transactor.commit([write(TOPIC, 0, ['never'])]),
    log.transactor('files.calls.1'),
    log.describeTopic(TOPIC),
    log.bounds(TOPIC),
    readValues(log, TOPIC),
  ];
  await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(UNAVAILABLE)));
  proxy.silent = false;
  await log.append([write(TOPIC, 0, ['after'])]);
  expect(await readValues(log, TOPIC)).toEqual(['before', 'after']);
});

test('a listener that is not Kafka is named as such, and passed over for one that is', async () => {
  const server = createServer((socket) => socket.on('error', () => undefined).end('HTTP/1.1 400 Bad Request\r\n\r\n'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const wrong = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  expect(await testLog({ brokers: [wrong, BROKER] }).log.describeTopic(TOPIC)).toBeUndefined();
  await expect(testLog({ brokers: [wrong] }).log.describeTopic(TOPIC)).rejects.toThrow(
    `${wrong}: it does not answer as a plaintext Kafka listener does`,
  );
});

test('settings that cannot work are refused with the reason', async () => {
  await expect(testLog({ brokers: ['kafka://a:b'] }).log.bounds(TOPIC)).rejects.toMatchObject({
    code: 'invalid-address',
  });
  await expect(
    testLog({ replicationFactor: 9 }).log.ensureTopic(TOPIC, { partitions: 1, retention: DAY }),
  ).rejects.toMatchObject({
    code: 'log-refused',
    message: expect.stringMatching(/refused to set up topic .*replication factor of 9/),
  });
});

test('responses of any size arrive whole', async () => {
  const { log } = testLog();
  await log.ensureTopic(TOPIC, { partitions: 1, retention: DAY });
  const values = numbered(40).map((seed, index) => noise(65_400 + 7 * index, seed).toString('latin1'));
  for (const [offset, value] of values.entries()) {
    await log.append([write(TOPIC, 0, [value])]);
    expect((await readValues(log, TOPIC, 0, offset))[0] === value).toBe(true);
  }
});

const OPEN = `
  import { pino } from 'pino';
  import { setTimeout as delay } from 'node:timers/promises';
  import { openKafkaLog } from './src/backends/log/kafka/log.ts';
  const [broker, namespace, topic] = process.argv.slice(1);
  const settings = { brokers: [broker], replicationFactor: 1, sessionTimeoutMillis: 2000 };
  const log = openKafkaLog(settings, namespace, pino({ level: 'silent' }));`;

test('a member that is frozen past its session loses its partitions, and gets a share again', async () => {
  const { log, namespace } = testLog({ sessionTimeoutMillis: 2000 });
  await log.ensureTopic(TOPIC, { partitions: 4, retention: DAY });
  const member = log.join('stream.usage', TOPIC);
  const script = `${OPEN}
    const member = log.join('stream.usage', topic);
    for (let last; ; await delay(10)) if (member.assigned() !== last) console.log(JSON.stringify((last = member.assigned())));`;
  const other = runScript(script, BROKER, namespace, TOPIC);
  const expectHalves = (): void => {
    expect(member.assigned()).toHaveLength(2);
    expect([...member.assigned(), ...JSON.parse(other.lines.at(-1)!)].sort()).toEqual([0, 1, 2, 3]);
  };
  await eventually(expectHalves);
  other.process.kill('SIGSTOP');
  await eventually(() => expect(member.assigned()).toEqual([0, 1, 2, 3]));
  other.lines.length = 0;
  other.process.kill('SIGCONT');
  await eventually(expectHalves);
});

test('a member that leaves is not waited for', async () => {
  // Longer than the test may take.
  const { log } = testLog({ sessionTimeoutMillis: 1_200_000 });
  await log.ensureTopic(TOPIC, { partitions: 2, retention: DAY });
  const [staying, leaving] = [log.join('stream.usage', TOPIC), log.join('stream.usage', TOPIC)];
  await eventually(() => expect([staying.assigned().length, leaving.assigned().length]).toEqual([1, 1]));
  await leaving.leave();
  await eventually(() => expect(staying.assigned()).toEqual([0, 1]));
});

test('an idle log sets no timer, warns of nothing, and leaves nothing open when it is closed', async () => {
  const script = `${OPEN}
    const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
    await log.ensureTopic(topic, { partitions: 1, retention: 1e9 });
    const writes = [{ topic, partition: 0, records: [{ value: Buffer.from('x') }] }];
    await log.append(writes);
    await (await log.transactor('id')).commit(writes);
    await new Promise(setImmediate);
    console.log(timers());
    const member = log.join('group', topic);
    const waiting = log.read(topic, [{ partition: 0, offset: 3 }], { maxBytes: 1, maxWaitMillis: 3_600_000 });
    waiting.catch(({ code }) => console.log(code));
    while (member.assigned().length === 0) await delay(10);
    await log.close();`;
  const child = runScript(script, BROKER, newNamespace(), TOPIC);
  expect(await child.ended).toBe(0);
  expect(child).toMatchObject({ lines: ['0', 'closed'], errors: [] });
});
