/** That a request with an Idempotency-Key counts once, across replicas. It runs on the embedded log and on Kafka. */
import { expect, it } from 'vitest';
import type { Backends } from '../../src/backends/backends.ts';
import { unavailable } from '../../src/pipeline/errors.ts';
import { replicaOf } from './replica.ts';
import { aroundCommits, csv, newSource, rowsOf, until } from './rig.ts';

const BODY = csv(['ann,1', 'bob,2']);
const KEY = { 'idempotency-key': 'first' };
/** Others are soon taken for dead. A request that waits ten times as long gets 503, and is sent again here. */
const IMPATIENT = { graceMillis: 200 };

type Replica = Awaited<ReturnType<typeof replicaOf>>;

async function persist(replica: Replica, body: string, headers: Record<string, string>) {
  for (;;) {
    const answer = await replica.post(body, headers);
    if (answer.status !== 503) return answer;
  }
}

export function idempotencyKeys(backends: Backends): void {
  const pushSource = () => newSource(backends, { files: undefined });

  it('answers a repeat as it did the first, on any replica and after a restart, and refuses other records', async () => {
    const source = await pushSource();
    const [one, other] = [await replicaOf(source), await replicaOf(source)];
    expect(await one.post(BODY, KEY)).toEqual({ status: 200, accepted: 2 });
    const replay = { status: 200, accepted: 2, replayed: 'true' };
    expect([await one.post(BODY, KEY), await other.post(BODY, { 'idempotency-key': '"first"' })]).toEqual([
      replay,
      replay,
    ]);
    await Promise.all([one.close(), other.close()]);
    const restarted = await replicaOf(source);
    expect(await restarted.post(BODY, KEY)).toEqual(replay);
    expect(await restarted.post(csv(['eve,3']), KEY)).toMatchObject({ status: 422, code: 'idempotency-key-reused' });
    expect(await source.sound()).toEqual(['ann,1', 'bob,2']);
    expect(await source.metric('headrace_ingest_records_total')).toBe(2);
  });

  it.each([true, false])('counts once after a commit with no answer, when it landed is %s', async (lands) => {
    const source = await pushSource();
    const flaky = aroundCommits(backends.log, async (commit) => {
      if (lands) await commit();
      throw unavailable('Kafka', 'no answer');
    });
    expect(await (await replicaOf(source, flaky)).post(BODY, KEY)).toMatchObject({ status: 503 });
    expect(await persist(await replicaOf(source, undefined, IMPATIENT), BODY, KEY)).toMatchObject({ status: 200 });
    expect(await source.sound()).toEqual(['ann,1', 'bob,2']);
  });

  it('lets a replica that was frozen before its commit add nothing, once another has taken the retry', async () => {
    const source = await pushSource();
    let wake: (() => void) | undefined;
    const freezing = aroundCommits(backends.log, async (commit) => {
      if (!wake) await new Promise<void>((resolve) => (wake = resolve));
      await commit();
    });
    const frozen = persist(await replicaOf(source, freezing), BODY, KEY);
    await until(() => expect(wake).toBeDefined());
    expect(await persist(await replicaOf(source, undefined, IMPATIENT), BODY, KEY)).toEqual({
      status: 200,
      accepted: 2,
    });
    wake!();
    expect(await frozen).toEqual({ status: 200, accepted: 2, replayed: 'true' });
    expect(await source.sound()).toEqual(['ann,1', 'bob,2']);
  });

  it.each([{}, IMPATIENT])('counts once what three replicas are all sent at the same time, with %o', async (tuning) => {
    const source = await pushSource();
    const replicas = await Promise.all([1, 2, 3].map(() => replicaOf(source, undefined, tuning)));
    const rows = rowsOf('a', 40);
    const answers = await Promise.all(
      rows.flatMap((row) =>
        [...replicas, replicas[0]!].map((replica) => persist(replica, csv([row]), { 'idempotency-key': row })),
      ),
    );
    expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
    expect(await source.sound()).toEqual(rows.toSorted());
  });
}
