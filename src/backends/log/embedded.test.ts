import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { logContract } from '../../../test/contracts/log.ts';
import { runScript } from '../../../test/log/child.ts';
import {
  AT_ONCE,
  DAY,
  eventually,
  MIB,
  noise,
  numbered,
  readAll,
  readValues,
  write,
} from '../../../test/log/records.ts';
import { openEmbeddedLog } from './embedded.ts';
import type { Log } from './log.ts';

async function newFile(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-log-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return join(folder, 'log.duckdb');
}

async function open(file: string): Promise<Log> {
  const log = await openEmbeddedLog(file);
  onTestFinished(() => log.close());
  return log;
}

function useFakeClock(): void {
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
}

describe('the contract', () => logContract(() => openEmbeddedLog(':memory:')));

const WRITER = `
  import { openEmbeddedLog } from './src/backends/log/embedded.ts';
  const log = await openEmbeddedLog(process.argv[1]);
  for (const topic of ['a', 'b']) await log.ensureTopic(topic, { partitions: 1, retention: 1e9 });
  const transactor = await log.transactor('writer');
  for (let next = (await log.bounds('a'))[0].end; ; next++) {
    const records = [{ value: Buffer.from(String(next)) }];
    await transactor.commit(['a', 'b'].map((topic) => ({ topic, partition: 0, records })));
    console.log(next);
  }`;

test('what was acknowledged survives SIGKILL, and no commit survives in part', async () => {
  const file = await newFile();
  for (const commits of [1, 40, 150]) {
    const writer = runScript(WRITER, file);
    await eventually(() => expect(writer.lines.length, writer.errors.join('\n')).toBeGreaterThanOrEqual(commits));
    await expect(openEmbeddedLog(file)).rejects.toMatchObject({ code: 'data-locked' });
    writer.process.kill('SIGKILL');
    await writer.ended;

    const log = await open(file);
    const values = await readValues(log, 'a');
    expect(values).toContain(writer.lines.at(-1));
    expect(values).toEqual(numbered(values.length));
    expect(await readValues(log, 'b')).toEqual(values);
    await log.close();
  }
});

test('topics and records over several segments are the same after opening again', async () => {
  const file = await newFile();
  const first = await open(file);
  const topic = await first.ensureTopic('a', { partitions: 3, retention: Infinity });
  const values = numbered(40_000, ' '.repeat(500));
  await first.append([write('a', 0, values), write('a', 2, values)]);
  await first.close();

  const log = await open(file);
  expect(await log.describeTopic('a')).toEqual(topic);
  await log.append([write('a', 2, ['more'])]);
  expect((await log.bounds('a')).map(({ end }) => end)).toEqual([40_000, 0, 40_001]);
  expect((await readValues(log, 'a', 2)).map((value) => value.trim())).toEqual([...numbered(40_000), 'more']);
});

test('a file of a newer format is refused', async () => {
  const file = await newFile();
  await (await open(file)).close();
  const instance = await DuckDBInstance.create(file);
  const connection = await instance.connect();
  await connection.run('UPDATE headrace_format SET format = format + 1');
  connection.closeSync();
  instance.closeSync();
  await expect(openEmbeddedLog(file)).rejects.toMatchObject({ code: 'newer-format' });
});

test('retention removes old records, and offsets go on from where they were', async () => {
  useFakeClock();
  const file = await newFile();
  const first = await open(file);
  await first.ensureTopic('a', { partitions: 1, retention: DAY });
  await first.append([write('a', 0, ['old', 'old'])]);
  vi.setSystemTime(Date.now() + 0.6 * DAY);
  await first.append([write('a', 0, ['young'])]);
  vi.setSystemTime(Date.now() + 0.6 * DAY);
  vi.advanceTimersToNextTimer();
  await eventually(async () => expect(await first.bounds('a')).toEqual([{ partition: 0, earliest: 2, end: 3 }]));
  await expect(first.read('a', [{ partition: 0, offset: 1 }], AT_ONCE)).rejects.toMatchObject({
    code: 'position-gone',
  });
  expect(await readValues(first, 'a', 0, 2)).toEqual(['young']);

  await first.ensureTopic('a', { partitions: 1, retention: DAY / 2 });
  await first.close();
  const log = await open(file);
  expect(await log.bounds('a')).toEqual([{ partition: 0, earliest: 3, end: 3 }]);
  await log.append([write('a', 0, ['new'])]);
  expect(await readAll(log, 'a', 0, 3)).toMatchObject([{ offset: 3, value: 'new' }]);
});

test('the space of expired records is used again', async () => {
  useFakeClock();
  const file = await newFile();
  const records = numbered(16).map((seed) => ({ value: noise(MIB, seed) }));
  const log = await open(file);
  for (let day = 0; day < 12; day++) {
    vi.setSystemTime(Date.now() + 2 * DAY);
    await log.ensureTopic('a', { partitions: 1, retention: DAY });
    await log.append([{ topic: 'a', partition: 0, records }]);
  }
  await log.close();
  expect((await stat(file)).size).toBeLessThan(6 * 16 * MIB);
});

test('compaction leaves the last record of each key, at its own offset and time', async () => {
  useFakeClock();
  const file = await newFile();
  const first = await open(file);
  await first.ensureTopic('a', { partitions: 2, retention: 'compact' });
  const last = new Map<string, object>();
  for (let round = 0, offset = 0; round < 10; round++) {
    vi.setSystemTime(Date.now() + 40 * DAY);
    const keys = numbered(1000 - 100 * round, 'key ');
    const value = `round ${round}`.padEnd(1000);
    for (const key of keys) last.delete(key);
    for (const key of keys) last.set(key, { offset: offset++, time: Date.now(), key, value, envelope: key });
    const records = keys.map((key) => ({
      key: Buffer.from(key),
      value: Buffer.from(value),
      envelope: Buffer.from(key),
    }));
    await first.append([0, 1].map((partition) => ({ topic: 'a', partition, records })));
  }
  await first.ensureTopic('a', { partitions: 2, retention: 'compact' });
  await first.close();

  const log = await open(file);
  for (const partition of [0, 1]) expect(await readAll(log, 'a', partition)).toEqual([...last.values()]);
  expect(await log.bounds('a')).toEqual([0, 1].map((partition) => ({ partition, earliest: 0, end: 5500 })));
});
