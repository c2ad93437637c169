import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, describe, expect, test } from 'vitest';
import { readAll, row, storeContract } from '../../../test/contracts/store.ts';
import { openEmbeddedStore } from './embedded.ts';

const root = mkdtempSync(join(tmpdir(), 'headrace-'));
const newFile = () => join(mkdtempSync(join(root, 'store-')), 'store.duckdb');
afterAll(() => rmSync(root, { recursive: true }));

describe('the embedded store', () => storeContract(() => openEmbeddedStore(newFile())));

test('versions hold between rows already merged and rows just written', async () => {
  const file = newFile();
  const generations = [
    [row({ key: 'a', version: 5, value: 'old' }), row({ key: 'b', version: 5, value: 'stays' })],
    [row({ key: 'a', version: 6, value: 'new' }), row({ key: 'b', version: 4, value: 'too late' })],
    [],
  ];
  const seen = [];
  for (const rows of generations) {
    // Opening merges.
    const store = await openEmbeddedStore(file);
    await store.prepare(['t']);
    await store.write('t', new Map([['p', rows]]));
    seen.push((await readAll(store, 't', ['p'])).map(({ value }) => value).join());
    await store.close();
  }
  expect(seen).toEqual(['old,stays', 'new,stays', 'new,stays']);
});

test('rows with the longest keys and values fit in memory, through overwrites and merges', async () => {
  const store = await openEmbeddedStore(newFile());
  await store.prepare(['t']);
  const valueOf = (version: number) => String(version).repeat(2 * 1024 * 1024);
  for (const version of [1, 2]) {
    const fields = { key: 'k'.repeat(4096), value: valueOf(version), version };
    await store.write('t', new Map([['p', Array.from({ length: 20 }, (_, time) => row({ ...fields, time }))]]));
  }
  expect((await readAll(store, 't', ['p'])).filter(({ value }) => value === valueOf(2))).toHaveLength(20);
  await store.close();
});

test('what was acknowledged before a SIGKILL is there after it', async () => {
  const script = `
    const store = await (await import(process.argv[1])).openEmbeddedStore(process.argv[2]);
    await store.prepare(['t']);
    for (let n = ((await store.get('r'))?.version ?? 0) + 1; ; n++) {
      const value = String(n).padEnd(500_000);
      await store.write('t', new Map([['p', [{ key: 'k', time: n, origin: 'o', value, version: n }]]]));
      await store.compareAndSet('r', n - 1, 'n\\0' + n);
      console.log(n);
    }`;
  const file = newFile();
  const module = new URL('embedded.ts', import.meta.url).href;
  // Some of these fall around a merge.
  for (const killAt of [3, 37, 72]) {
    const writer = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, module, file]);
    const exited = once(writer, 'exit');
    let acknowledged = 0;
    for await (const line of createInterface(writer.stdout)) {
      acknowledged = Number(line);
      if (acknowledged >= killAt) writer.kill('SIGKILL');
    }
    expect(await exited).toEqual([null, 'SIGKILL']);
    const store = await openEmbeddedStore(file);
    const rows = await readAll(store, 't', ['p'], { times: { from: 0, to: acknowledged + 1 } });
    expect(rows.map(({ value }) => Number(value))).toEqual(Array.from({ length: acknowledged }, (_, n) => n + 1));
    const register = await store.get('r');
    expect(register?.version).toBeGreaterThanOrEqual(acknowledged);
    expect(register?.value).toBe(`n\0${register?.version}`);
    await store.close();
  }
});

test('rows that are overwritten, or written and deleted, do not pile up on disk', async () => {
  const file = newFile();
  const onDisk = () =>
    readdirSync(dirname(file)).reduce((sum, name) => sum + statSync(join(dirname(file), name)).size, 0);
  const noise = (seed: string) => createHash('shake128', { outputLength: 750 }).update(seed).digest('base64');
  const store = await openEmbeddedStore(file);
  await store.prepare(['t']);
  // 400 MB in all, which do not compress.
  for (let version = 1; version <= 200; version++) {
    const rows = Array.from({ length: 1000 }, (_, time) => row({ time, version, value: noise(`${version} ${time}`) }));
    await store.write(
      't',
      new Map([
        ['running', rows],
        [`range ${version}`, rows],
      ]),
    );
    await store.deletePartitions('t', [`range ${version - 20}`]);
  }
  expect(onDisk()).toBeLessThan(150e6);
  const rows = await readAll(store, 't', ['running']);
  expect(rows.map(({ value }) => value)).toEqual(Array.from({ length: 1000 }, (_, time) => noise(`200 ${time}`)));
  await store.close();
});
