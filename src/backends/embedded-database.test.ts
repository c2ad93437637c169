import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { openEmbeddedDatabase, type EmbeddedDatabase } from './embedded-database.ts';

const options = { what: 'store', format: 2, schema: 'CREATE TABLE a (n INTEGER); CREATE TABLE b (n INTEGER)' };
let folder: string;
let file: string;

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'headrace-'));
  file = join(folder, 'not', 'made', 'store.duckdb');
});
afterEach(() => rm(folder, { recursive: true }));

const numbers = (database: EmbeddedDatabase) =>
  database.use(async (connection) => (await connection.runAndReadAll('FROM a')).getRows().flat());

test('keeps what was committed, and nothing of a transaction that failed', async () => {
  const first = await openEmbeddedDatabase(file, options);
  await first.transact((connection) => connection.run('INSERT INTO a VALUES (1)'));
  const failing = first.transact(async (connection) => {
    await connection.run('INSERT INTO a VALUES (2)');
    throw new Error('changed its mind');
  });
  await expect(failing).rejects.toThrow('changed its mind');
  await first.close();
  const second = await openEmbeddedDatabase(file, options);
  expect(await numbers(second)).toEqual([1]);
  await second.close();
});

test('runs work one at a time, and closes after it', async () => {
  const database = await openEmbeddedDatabase(':memory:', options);
  const events: string[] = [];
  for (const name of ['a', 'b']) {
    void database.use(async () => {
      events.push(`${name} starts`);
      await nextTurn();
      events.push(`${name} ends`);
    });
  }
  await Promise.all([database.close(), database.close()]);
  expect(events).toEqual(['a starts', 'a ends', 'b starts', 'b ends']);
  await expect(numbers(database)).rejects.toMatchObject({ code: 'closed' });
});

test('refuses a newer format, and leaves the file usable', async () => {
  await (await openEmbeddedDatabase(file, options)).close();
  await expect(openEmbeddedDatabase(file, { ...options, format: 1 })).rejects.toMatchObject({ code: 'newer-format' });
  await (await openEmbeddedDatabase(file, options)).close();
});

test('refuses a file that is no database', async () => {
  await writeFile(join(folder, 'notes.duckdb'), 'some notes\n'.repeat(2000));
  await expect(openEmbeddedDatabase(join(folder, 'notes.duckdb'), options)).rejects.toMatchObject({
    code: 'data-unreadable',
  });
});

test('refuses a file that this process holds', async () => {
  const database = await openEmbeddedDatabase(file, options);
  await expect(openEmbeddedDatabase(file, options)).rejects.toMatchObject({ code: 'data-locked' });
  await database.close();
});

test('refuses a file that another process holds, until that one dies', async () => {
  const script = `
    const { openEmbeddedDatabase } = await import(process.argv[1]);
    globalThis.held = await openEmbeddedDatabase(process.argv[2], ${JSON.stringify(options)});
    console.log('open');
    process.stdin.resume();`;
  const module = new URL('embedded-database.ts', import.meta.url).href;
  const holder = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, module, file]);
  try {
    await once(holder.stdout, 'data');
    await expect(openEmbeddedDatabase(file, options)).rejects.toMatchObject({
      code: 'data-locked',
      message: expect.stringContaining(`process ${holder.pid}`),
    });
  } finally {
    holder.kill('SIGKILL');
    await once(holder, 'exit');
  }
  await (await openEmbeddedDatabase(file, options)).close();
});
