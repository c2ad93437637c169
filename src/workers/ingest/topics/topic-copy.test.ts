import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { aroundCommits, CALLS, embeddedBackends, newSource, rowsOf, until } from '../../../../test/ingest/rig.ts';
import { withBoundTopics } from '../../../backends/catalog/bound-log.ts';
import { recordsTopic } from '../../../backends/catalog/names.ts';
import { publishSource } from '../../../backends/catalog/publish.ts';
import { purgeSource } from '../../../backends/catalog/purge.ts';
import { readTrouble } from '../../../backends/catalog/source-trouble.ts';
import { outsideTopic } from '../../../backends/log/outside.ts';
import { HeadraceError } from '../../../pipeline/errors.ts';

const backends = embeddedBackends();
const decoding = { ...CALLS.decoding, format: { type: 'delimited' as const, header: false } };

function existing() {
  const topic = `calls-${randomUUID()}`;
  return {
    topic,
    create: (partitions: number) => backends.log.ensureTopic(outsideTopic(topic), { partitions, retention: 3_600_000 }),
    send: (rows: string[], partitions: number) =>
      backends.log.append(
        rows.map((row, at) => ({
          topic: outsideTopic(topic),
          partition: at % partitions,
          records: [{ value: Buffer.from(`${row}\n`) }],
        })),
      ),
  };
}

it('copies each record once through crashes, as the topic appears, grows and is made again', async () => {
  const { topic, create, send } = existing();
  const source = await newSource(backends, { files: undefined, kafka: { topic, copy: true }, decoding });
  let commits = 0;
  const crashing = aroundCommits(backends.log, async (commit) => {
    const turn = commits++ % 3;
    if (turn > 0) await commit();
    if (turn < 2) throw new HeadraceError('crash', 'The worker has lost its state.');
  });
  const stopFirst = source.watch(crashing);
  source.watch(crashing);
  await until(async () =>
    expect(await readTrouble(backends.store, source.plan.name)).toBe(`The topic ${topic} does not exist.`),
  );
  const sent: string[] = [];
  async function deliver(name: string, partitions: number) {
    await create(partitions);
    await send(rowsOf(name, 60), partitions);
    sent.push(...rowsOf(name, 60));
    await until(async () => expect(await source.sound()).toEqual(sent.toSorted()));
  }
  await deliver('a', 2);
  await deliver('b', 18);
  await stopFirst();
  await backends.log.deleteTopic(outsideTopic(topic));
  await deliver('c', 1);
  expect((await source.records()).find(({ text }) => text === 'a-5,5')).toMatchObject({
    origin: `${topic}/1`,
    line: 2,
  });
});

it('keeps an existing topic when its source is purged, and then lets the name take another', async () => {
  const bound = { store: backends.store, log: withBoundTopics(backends.log, backends.store) };
  const [first, second] = [existing(), existing()];
  const planOf = (topic: string) => ({ ...CALLS, kafka: { topic, copy: false } });
  await expect(publishSource(bound, planOf(first.topic))).rejects.toMatchObject({
    code: 'topic-missing',
    retriable: true,
  });
  await Promise.all([first.create(2), second.create(3)]);
  await publishSource(bound, planOf(first.topic));
  expect(await bound.log.bounds(recordsTopic('calls'))).toHaveLength(2);
  await expect(publishSource(bound, planOf(second.topic))).rejects.toMatchObject({ code: 'input-changed' });
  await purgeSource(bound, 'calls');
  await publishSource(bound, planOf(second.topic));
  expect(await bound.log.bounds(recordsTopic('calls'))).toHaveLength(3);
  expect(await backends.log.describeTopic(outsideTopic(first.topic))).toBeDefined();
});
