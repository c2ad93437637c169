/** Topics that Kafka's Java producer writes, through `headrace run` to a table. */
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import avro from 'avsc';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { until } from '../../../../test/ingest/rig.ts';
import { startJavaProducer } from '../../../../test/log/java-producer.ts';
import { BROKER, NO_JAVA, testLog, TOPIC } from '../../../../test/log/kafka-fixtures.ts';
import { readAll } from '../../../../test/log/records.ts';
import { commandIn, scratch } from '../../../../test/support/command.ts';
import { topicsOf } from '../../../backends/catalog/names.ts';
import { outsideTopic } from '../../../backends/log/outside.ts';

let java: Awaited<ReturnType<typeof startJavaProducer>>;
beforeAll(async () => void (NO_JAVA === undefined && (java = await startJavaProducer())));
beforeEach(({ skip }) => skip(NO_JAVA !== undefined, NO_JAVA));
afterAll(() => java?.close());

const call = (caller: string, seconds: number) => JSON.stringify({ caller, seconds });

async function pipeline() {
  const [{ namespace, log }, folder] = [testLog(), scratch()];
  onTestFinished(async () => {
    for (const topic of topicsOf('calls')) await log.deleteTopic(topic);
  });
  const { attempt, rows } = commandIn(folder);
  return {
    log,
    letters: () => rows('dead-letters list calls'),
    /** Runs to the end of the topic, and gives each caller's seconds. */
    async run(kafka: object, type = 'json') {
      const fields = [
        { name: 'caller', type: 'string' },
        { name: 'seconds', type: 'integer', required: true },
      ];
      const resource = (kind: string, spec: object) => ({
        apiVersion: 'headrace.dev/v1alpha1',
        kind,
        metadata: { name: 'calls', namespace },
        spec,
      });
      const documents = [
        resource('IngestSource', { kafka, format: { type }, fields, key: 'caller' }),
        resource('StreamJob', { source: 'calls', table: 'calls' }),
        resource('ServingTable', {
          key: ['caller'],
          measures: [{ name: 'total', function: 'sum', column: 'seconds' }],
        }),
        resource('BatchView', { table: 'calls' }),
        {
          apiVersion: 'v1',
          kind: 'Secret',
          metadata: { name: 'registry', namespace },
          stringData: { username: 'u', password: 'p\n' },
        },
      ];
      await writeFile(join(folder, 'calls.yaml'), documents.map((one) => JSON.stringify(one)).join('\n---\n'));
      const { status, stderr } = await attempt(`run calls.yaml --once --kafka ${BROKER}`);
      if (status !== 0) throw new Error(stderr);
      return Object.fromEntries((await rows('query calls')).map(({ caller, total }) => [caller, total]));
    },
  };
}

test.each([false, true])('only committed records count, once, when copy is %s', async (copy) => {
  const [{ name: topic, send }, { run, letters, log }] = [await java.topic(3), await pipeline()];
  const [a, b] = [`a-${topic}`, `b-${topic}`];
  const many = (caller: string, seconds: number, producer: string) =>
    Array.from({ length: 100 }, (_, key) => send(`${key}`, call(caller, seconds), producer));
  await java.run(
    ...[`begin ${a}`, `begin ${b}`, ...many('aborted', 1, a), `flush ${a}`, ...many('ann', 2, b), `flush ${b}`],
    ...[...many('bob', 3, '-'), send('x', 'not JSON'), 'flush -', `abort ${a}`, `commit ${b}`],
    ...[`begin ${a}`, ...many('open', 5, a)],
  );
  await until(async () => expect((await readAll(log, outsideTopic(topic), 2)).length).toBeGreaterThan(0));
  expect(await run({ topic, copy })).toEqual({ ann: 200, bob: 300 });
  await java.run(`commit ${a}`, `begin ${a}`, `abort ${a}`);
  expect(await run({ topic, copy })).toEqual({ ann: 200, bob: 300, open: 500 });
  expect(await letters()).toMatchObject([{ raw: 'not JSON' }]);
  expect((await log.describeTopic(TOPIC)) !== undefined).toBe(copy);
  await expect(run({ topic, copy: !copy })).rejects.toThrow('cannot change. Give it a new name');
});

test('a compacted topic is refused in place, and copied over its gaps and tombstones', async () => {
  const compacting = ['cleanup.policy', 'compact', 'segment.ms', '1', 'min.cleanable.dirty.ratio', '0'];
  const [{ name: topic, send }, { run, log }] = [await java.topic(1, ...compacting), await pipeline()];
  for (const seconds of [1, 20, 300])
    await java.run(...['ann', 'bob', 'eve'].map((key) => send(key, call(key, seconds))));
  await java.run(send('eve', null));
  await expect(run({ topic })).rejects.toThrow(
    'is compacted, so reading it again may give other records. Set kafka.copy: true',
  );
  await until(async () => {
    await java.run(send('filler', null));
    const kept = await readAll(log, outsideTopic(topic));
    expect(kept.filter(({ value }) => value).map(({ key }) => key)).toEqual(['ann', 'bob']);
  });
  expect(await run({ topic, copy: true })).toEqual({ ann: 300, bob: 300 });
});

test('a copy goes on past records that expired before it had them', async () => {
  const [{ name: topic, send }, { run }] = [await java.topic(1), await pipeline()];
  await java.run(send('k', call('ann', 1)));
  await run({ topic, copy: true });
  await java.run(send('k', call('lost', 2)), send('k', call('bob', 3)), 'flush -', `expire ${topic} 2`);
  expect(await run({ topic, copy: true })).toEqual({ ann: 1, bob: 3 });
});

test.each([false, true])(
  'Confluent-framed Avro is read by the schemas of a registry, when copy is %s',
  async (copy) => {
    const fields = [
      { name: 'caller', type: 'string' },
      { name: 'seconds', type: 'long' },
    ];
    const schemas: Record<number, avro.Schema> = {
      7: { type: 'record', name: 'Call', fields },
      300: { type: 'record', name: 'Call', fields: [{ name: 'cell', type: 'int' }, ...fields.toReversed()] },
    };
    let outages = 1;
    const registry = createServer(({ url, headers }, response) => {
      const schema = schemas[Number(url!.split('/').at(-1))];
      if (outages-- > 0 || headers.authorization !== `Basic ${btoa('u:p')}`) response.writeHead(503).end();
      else
        response
          .writeHead(schema ? 200 : 404)
          .end(JSON.stringify(schema ? { schema: JSON.stringify(schema) } : { error_code: 40403 }));
    });
    await once(registry.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void registry.close());
    const framed = (id: number, value: object, schema = schemas[id]!) =>
      Buffer.concat([Buffer.from([0, 0, 0, id >> 8, id & 255]), avro.Type.forSchema(schema).toBuffer(value)]);
    const [{ name: topic, send }, { run, letters }] = [await java.topic(1), await pipeline()];
    const both = [framed(7, { caller: 'ann', seconds: 1 }), framed(300, { cell: 9, caller: 'bob', seconds: 10 })];
    const unknown = framed(8, { caller: 'eve', seconds: 1 }, schemas[7]);
    await java.run(...[...both, 'plain text', ...both, unknown].map((value) => send('k', value)));
    const schemaRegistry = {
      url: `http://127.0.0.1:${(registry.address() as AddressInfo).port}`,
      secretName: 'registry',
    };
    expect(await run({ topic, copy, schemaRegistry }, 'avro')).toEqual({ ann: 2, bob: 20 });
    expect((await letters()).sort((x, y) => x.line - y.line)).toMatchObject([
      { origin: `${topic}/0`, line: 2, reason: expect.stringContaining("lacks Confluent's framing") },
      {
        origin: `${topic}/0`,
        line: 5,
        reason: expect.stringContaining('schema 8, which is not in the schema registry'),
      },
    ]);
  },
);

test("no way of naming a topic reads another namespace's, and an existing topic is never written to", async () => {
  const [theirs, { run, log }, { name: topic }] = [testLog(), await pipeline(), await java.topic(1)];
  await theirs.log.ensureTopic(TOPIC, { partitions: 1, retention: 3_600_000 });
  await expect(run({ topic: theirs.topic, copy: true })).rejects.toThrow('which no source may read');
  await expect(log.bounds(outsideTopic(theirs.topic))).rejects.toMatchObject({ code: 'topic-reserved' });
  await log.deleteTopic(outsideTopic(topic)).catch(() => undefined);
  await expect(
    log.append([{ topic: outsideTopic(topic), partition: 0, records: [{ value: Buffer.from('x') }] }]),
  ).rejects.toThrow();
  expect(await log.bounds(outsideTopic(topic))).toEqual([{ partition: 0, earliest: 0, end: 0 }]);
});
