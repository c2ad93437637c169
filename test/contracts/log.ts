/** What every log must do. */
import { beforeEach, describe, expect, test } from 'vitest';
import type { Log, Membership } from '../../src/backends/log/log.ts';
import { MAX_RECORD_BYTES } from '../../src/pipeline/limits.ts';
import { partOf, VALUE } from '../../src/pipeline/slice.ts';
import {
  AT_ONCE,
  DAY,
  eventually,
  MIB,
  noise,
  numbered,
  PATIENTLY,
  plain,
  readAll,
  readValues,
  write,
} from '../log/records.ts';

const [A, B] = ['records.a', 'files.b'];
const START = [{ partition: 0, offset: 0 }];

function shares(...members: Membership[]): { sizes: number[]; all: number[] } {
  const lists = members.map((member) => member.assigned());
  return { sizes: lists.map(({ length }) => length).sort(), all: lists.flat().sort((a, b) => a - b) };
}

/** `open` gives a log with nothing in it. */
export function logContract(open: () => Log | Promise<Log>): void {
  let log: Log;
  const make = (partitions = 1, topic = A): Promise<unknown> => log.ensureTopic(topic, { partitions, retention: DAY });

  beforeEach(async () => {
    log = await open();
    return async () => {
      await Promise.allSettled([A, B].map((topic) => log.deleteTopic(topic)));
      await log.close();
    };
  });

  describe('topics', () => {
    test('a topic is made once, grows, and never shrinks', async () => {
      expect(await log.describeTopic(A)).toBeUndefined();
      const [made, again] = await Promise.all([make(2), make(2)]);
      expect(again).toEqual(made);
      expect(await log.describeTopic(A)).toEqual({ partitions: 2, incarnation: expect.stringMatching(/^[\w-]+$/) });
      await log.append([write(A, 1, ['kept'])]);

      expect(await make(3)).toEqual({ ...(made as object), partitions: 3 });
      await log.append([write(A, 2, ['x', 'y'])]);
      expect(await log.bounds(A)).toEqual([0, 1, 2].map((partition) => ({ partition, earliest: 0, end: partition })));
      await expect(make(2)).rejects.toMatchObject({ code: 'partitions-lowered', retriable: false });
    });

    test('a topic made again is empty and has another incarnation', async () => {
      const first = await make();
      await log.append([write(A, 0, ['old', 'old'])]);
      await log.deleteTopic(A);
      await log.deleteTopic(A);
      expect(await log.describeTopic(A)).toBeUndefined();
      expect(await make()).not.toEqual(first);
      await log.append([write(A, 0, ['new'])]);
      expect(await readAll(log, A)).toMatchObject([{ offset: 0, value: 'new' }]);
    });

    test('a missing topic or partition is topic-missing', async () => {
      const missing = { code: 'topic-missing', retriable: true };
      await expect(log.bounds(A)).rejects.toMatchObject(missing);
      await expect(log.read(A, START, AT_ONCE)).rejects.toMatchObject(missing);
      await expect(log.append([write(A, 0, ['x'])])).rejects.toMatchObject(missing);
      await make();
      await expect(log.read(A, [{ partition: 1, offset: 0 }], AT_ONCE)).rejects.toMatchObject(missing);
      await log.append([write(A, 0, ['x'])]);
      await log.deleteTopic(A);
      await expect(log.read(A, START, AT_ONCE)).rejects.toMatchObject(missing);
      await expect(log.append([write(A, 0, ['x'])])).rejects.toMatchObject(missing);
    });

    test('a compacted topic refuses a record with no key', async () => {
      await log.ensureTopic(B, { partitions: 1, retention: 'compact' });
      await expect(log.append([write(B, 0, ['x'])])).rejects.toMatchObject({ code: 'log-refused' });
      await log.append([{ topic: B, partition: 0, records: [{ key: Buffer.from('k'), value: Buffer.from('v') }] }]);
      expect(await readAll(log, B)).toMatchObject([{ key: 'k', value: 'v' }]);
    });
  });

  describe('appending', () => {
    test('keys, values and envelopes come back byte for byte, with their arrival time', async () => {
      await make();
      const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
      const records = [
        { key: everyByte, value: Buffer.from(everyByte).reverse(), envelope: Buffer.from('e') },
        { value: Buffer.alloc(0) },
        { key: Buffer.alloc(4), value: Buffer.from('zero key'), envelope: everyByte },
      ];
      const before = Date.now();
      await log.append([{ topic: A, partition: 0, records }, write(A, 0, [])]);
      const after = Date.now();

      const read = await readAll(log, A);
      expect(read).toEqual(
        records.map(({ key, value, envelope }, offset) => ({
          offset,
          time: expect.toSatisfy((time: number) => time >= before && time <= after),
          key: key?.toString('latin1') ?? '',
          value: value.toString('latin1'),
          envelope: envelope?.toString('latin1') ?? '',
        })),
      );
    });

    test('overlapping calls each land once, whole and in order', async () => {
      await Promise.all([make(2), make(1, B)]);
      const calls = numbered(500);
      await Promise.all(
        calls.map((id, index) => log.append([write(A, index % 2, [`${id}a`, `${id}b`]), write(B, 0, [id])])),
      );
      for (const partition of [0, 1]) {
        const own = calls.filter((_, index) => index % 2 === partition);
        expect(await readValues(log, A, partition)).toEqual(own.flatMap((id) => [`${id}a`, `${id}b`]));
      }
      expect(await readValues(log, B)).toEqual(calls);
    });

    test('a bad call does not fail those that overlap it', async () => {
      await make();
      const huge = { topic: A, partition: 0, records: [{ value: Buffer.alloc(3 * MAX_RECORD_BYTES) }] };
      const writes = [write(A, 0, ['1']), write(A, 7, ['no']), write(B, 0, ['no']), huge, write(A, 0, ['2'])];
      const outcomes = await Promise.all(writes.map((one) => log.append([one]).catch(({ code }) => code)));
      expect(outcomes).toEqual([undefined, 'topic-missing', 'topic-missing', 'record-too-large', undefined]);
      expect(await readValues(log, A)).toEqual(['1', '2']);
    });

    test('one call may hold many of the largest records', async () => {
      await make();
      const records = numbered(20).map((seed) => ({
        key: noise(MAX_RECORD_BYTES, `key ${seed}`),
        value: noise(MAX_RECORD_BYTES, seed),
        envelope: noise(8192, 'envelope'),
      }));
      await log.append([{ topic: A, partition: 0, records }]);
      const read = await readAll(log, A, 0, 0, { maxBytes: 1, maxWaitMillis: 0 });
      const same = read.map(({ key, value }, index) => {
        const sent = records[index]!;
        return key === sent.key.toString('latin1') && value === sent.value.toString('latin1');
      });
      expect(same).toEqual(records.map(() => true));
    });

    test('one call may hold 200,000 small records', async () => {
      await make();
      const values = numbered(200_000);
      await log.append([write(A, 0, values)]);
      expect((await readValues(log, A)).join()).toBe(values.join());
    });
  });

  describe('reading', () => {
    test('a read begins at its position, and leaves out partitions with nothing new', async () => {
      await make(3);
      await log.append([write(A, 0, numbered(10)), write(A, 1, ['only'])]);
      const slices = await log.read(
        A,
        [7, 1, 0].map((offset, partition) => ({ partition, offset })),
        AT_ONCE,
      );
      expect(slices).toMatchObject([{ partition: 0, from: 7, next: 10, end: 10, count: 3 }]);
      expect(plain(slices[0]!)).toMatchObject([7, 8, 9].map((offset) => ({ offset, value: String(offset) })));
    });

    test('a read with nothing to give ends empty, with or without positions', async () => {
      await make();
      expect(await log.read(A, START, { ...AT_ONCE, maxWaitMillis: 30 })).toEqual([]);
      expect(await log.read(A, [], { ...AT_ONCE, maxWaitMillis: 30 })).toEqual([]);
    });

    test('an append wakes every waiting read, and other calls do not wait behind them', async () => {
      await make(2);
      const reads = [1, 2, 3].map(() => log.read(A, [...START, { partition: 1, offset: 0 }], PATIENTLY));
      expect(await log.describeTopic(A)).toMatchObject({ partitions: 2 });
      expect(await log.read(A, START, AT_ONCE)).toEqual([]);
      await log.append([write(A, 1, ['wake'])]);
      for (const slices of await Promise.all(reads)) expect(slices.flatMap(plain)).toMatchObject([{ value: 'wake' }]);
    });

    test('a position past the end is position-gone', async () => {
      await make();
      await log.append([write(A, 0, ['x'])]);
      await expect(log.read(A, [{ partition: 0, offset: 2 }], AT_ONCE)).rejects.toMatchObject({
        code: 'position-gone',
      });
    });

    test('the byte limit counts decompressed bytes, and is passed by one batch at most', async () => {
      await make(2);
      const values = numbered(8000, ' '.repeat(1000));
      await log.append([write(A, 0, values), write(A, 1, values)]);
      const positions = [0, 1].map((partition) => ({ partition, offset: 0 }));
      while (positions.some(({ offset }) => offset < values.length)) {
        let bytes = 0;
        for (const slice of await log.read(A, positions, { maxBytes: MIB, maxWaitMillis: 0 })) {
          expect(slice.offsets[0]).toBe(positions[slice.partition]!.offset);
          for (let index = 0; index < slice.count; index++) bytes += partOf(slice, index, VALUE).length;
          positions[slice.partition]!.offset = slice.next;
        }
        expect(bytes).toSatisfy((total: number) => total > 0 && total <= 1.5 * MIB);
      }
    });

    test('a partition with a backlog does not starve the others', async () => {
      await make(4);
      const positions = [0, 1, 2, 3].map((partition) => ({ partition, offset: 0 }));
      await log.append(positions.map(({ partition }) => write(A, partition, ['waiting'])));
      const served = new Set<number>();
      for (let reads = 0; reads < 500 && served.size < 4; reads++) {
        for (const { partition } of await log.read(A, positions, { maxBytes: 1, maxWaitMillis: 0 }))
          served.add(partition);
      }
      expect(served.size).toBe(4);
    });

    test('closing ends a waiting read, and refuses later calls', async () => {
      await make();
      const waiting = expect(log.read(A, [], PATIENTLY)).rejects.toMatchObject({ code: 'closed' });
      await log.describeTopic(A);
      await log.close();
      await waiting;
      await expect(log.append([write(A, 0, ['x'])])).rejects.toMatchObject({ code: 'closed' });
      await expect(log.describeTopic(A)).rejects.toMatchObject({ code: 'closed' });
    });
  });

  describe('transactions', () => {
    test('a commit can be read in every topic as soon as it returns, and positions reach the end', async () => {
      await Promise.all([make(), make(1, B)]);
      const transactor = await log.transactor('files.a.0');
      const values = numbered(20);
      for (const [index, value] of values.entries()) {
        await transactor.commit([write(A, 0, [value]), write(B, 0, [value])]);
        expect(await readValues(log, index % 2 ? A : B)).toEqual(values.slice(0, index + 1));
      }
      await transactor.commit([]);
      await transactor.close();
      const [slice] = await log.read(A, START, AT_ONCE);
      expect(slice).toMatchObject({ count: 20, next: (await log.bounds(A))[0]!.end });
    });

    test('a new holder of an id fences the former, and no other', async () => {
      await make();
      const [former, other] = [await log.transactor('files.a.0'), await log.transactor('files.a.1')];
      await former.commit([write(A, 0, ['former'])]);
      const current = await log.transactor('files.a.0');
      await expect(former.commit([write(A, 0, ['late'])])).rejects.toMatchObject({ code: 'fenced' });
      await expect(former.commit([write(A, 0, ['later'])])).rejects.toMatchObject({ code: 'fenced' });
      await current.commit([write(A, 0, ['current'])]);
      await other.commit([write(A, 0, ['other'])]);
      expect(await readValues(log, A)).toEqual(['former', 'current', 'other']);
    });

    test('a commit that races a new holder has ended, one way or the other, when that holder is ready', async () => {
      await Promise.all([make(), make(1, B)]);
      for (const value of numbered(10)) {
        const former = await log.transactor('files.a.0');
        const racing = former.commit([write(A, 0, [value]), write(B, 0, [value])]).then(
          () => true,
          () => false,
        );
        await log.transactor('files.a.0');
        const seen = await readValues(log, B);
        if (await racing) expect(seen).toContain(value);
        expect([await readValues(log, A), await readValues(log, B)]).toEqual([seen, seen]);
      }
    });

    test('a failed commit writes nothing, holds no reader back, and spends the transactor', async () => {
      await Promise.all([make(), log.ensureTopic(B, { partitions: 1, retention: 'compact' })]);
      const transactor = await log.transactor('files.a.0');
      const failing = transactor.commit([write(A, 0, ['half']), write(B, 0, ['no key'])]);
      await expect(failing).rejects.toMatchObject({ code: 'log-refused' });
      await expect(transactor.commit([write(A, 0, ['spent'])])).rejects.toThrow();
      await log.append([write(A, 0, ['after'])]);
      await eventually(async () => expect(await readValues(log, A)).toEqual(['after']));

      const next = await log.transactor('files.a.0');
      await log.deleteTopic(B);
      await expect(next.commit([write(A, 0, ['half']), write(B, 0, ['x'])])).rejects.toMatchObject({
        code: 'topic-missing',
      });
      expect(await readValues(log, A)).toEqual(['after']);
    });
  });

  describe('groups', () => {
    test('members share partitions evenly as they come and go, apart from other groups', async () => {
      await make(5);
      const all = [0, 1, 2, 3, 4];
      const [first, apart] = [log.join('stream.a', A), log.join('stream.b', A)];
      await eventually(() => expect(first.assigned()).toEqual(all));
      const alone = first.assigned();
      expect(first.assigned()).toBe(alone);

      const [second, third] = [log.join('stream.a', A), log.join('stream.a', A)];
      await eventually(() => expect(shares(first, second, third)).toEqual({ sizes: [1, 2, 2], all }));
      await second.report([{ partition: 0, offset: 0 }]);
      await Promise.all([second.leave(), third.leave(), third.leave()]);
      await eventually(() => expect([first.assigned(), apart.assigned()]).toEqual([all, all]));
      expect(first.assigned()).not.toBe(alone);
      expect(second.assigned()).toEqual([]);
    });

    test('a group follows its topic as it appears and grows', async () => {
      const members = [log.join('stream.a', A), log.join('stream.a', A)];
      expect(shares(...members).all).toEqual([]);
      await make(2);
      await eventually(() => expect(shares(...members)).toEqual({ sizes: [1, 1], all: [0, 1] }));
      await make(4);
      await eventually(() => expect(shares(...members)).toEqual({ sizes: [2, 2], all: [0, 1, 2, 3] }));
    });

    test('members of one group that follow different topics each get their own', async () => {
      await Promise.all([make(2), make(3, B)]);
      const members = [log.join('stream.a', A), log.join('stream.a', B)];
      await eventually(() => expect(members.map((member) => member.assigned().length)).toEqual([2, 3]));
    });
  });
}
