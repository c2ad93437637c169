import { createCipheriv } from 'node:crypto';
import { readdir, readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { range, temporaryFolder } from '../../../test/archive/rig.ts';
import { startS3 } from '../../../test/archive/s3-server.ts';
import { openArchive } from './open.ts';
import { PART_BYTES } from './s3-parts.ts';

async function startFolder() {
  const blocker = join(await temporaryFolder(), 'volume');
  const setDown = (down: boolean) => (down ? writeFile(blocker, '') : rm(blocker));
  return { settings: { directory: join(blocker, 'archive') }, setDown };
}

async function handleOn(settings, subfolder = 'space') {
  const archive = openArchive(settings, subfolder);
  onTestFinished(() => archive.close());
  const scratch = await temporaryFolder();
  return {
    archive,
    async put(key: string, content: string | Buffer) {
      await writeFile(join(scratch, 'local'), content);
      await archive.put(key, join(scratch, 'local'));
    },
    get: (key: string) => archive.fetch(key, scratch).then((path) => path && readFile(path)),
    async keys(prefix: string) {
      const keys = [];
      for await (const key of archive.list(prefix)) keys.push(key);
      return keys.sort();
    },
  };
}

describe.each([
  ['a folder', startFolder],
  ['S3', startS3],
])('an archive in %s', (_, start) => {
  test('stores, replaces, lists and deletes files', async () => {
    const { archive, put, get, keys } = await handleOn((await start()).settings);
    expect(await keys('a/')).toEqual([]);
    expect(await get('a/none')).toBeUndefined();
    await put('a/date=2020-01-01/é x.bin', 'first');
    await put('a/date=2020-01-01/é x.bin', 'second');
    await put('a/empty', '');
    await put('ab/other', 'other');
    expect(await keys('a/')).toEqual(['a/date=2020-01-01/é x.bin', 'a/empty']);
    expect(String(await get('a/date=2020-01-01/é x.bin'))).toBe('second');
    expect(await get('a/empty')).toHaveLength(0);
    await archive.delete(['a/date=2020-01-01/é x.bin', 'a/none']);
    expect(await keys('')).toEqual(['a/empty', 'ab/other']);
  });

  test('keeps subfolders apart, and refuses keys that leave them', async () => {
    const { settings } = await start();
    const [one, other] = [await handleOn(settings, 'one'), await handleOn(settings, 'other')];
    await one.put('a/file', 'text');
    expect(await other.keys('a/')).toEqual([]);
    for (const key of ['../one/a/file', '/a/file', 'a//file', '']) {
      await expect(other.get(key)).rejects.toMatchObject({ code: 'bad-key' });
    }
  });

  test('takes a file of several parts', async () => {
    const { put, get } = await handleOn((await start()).settings);
    const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
    const content = noise.update(Buffer.alloc(2 * PART_BYTES + 17));
    await put('large', content);
    expect(content.equals(await get('large'))).toBe(true);
  });

  test('reports an outage, and works again after it', async () => {
    const { settings, setDown } = await start();
    const { archive, put, get, keys } = await handleOn(settings);
    await setDown(true);
    for (const call of [() => put('a/b', 'x'), () => get('a/b'), () => keys('a/'), () => archive.delete(['a/b'])]) {
      await expect(call()).rejects.toMatchObject({ code: 'backend-unavailable', retriable: true });
    }
    await setDown(false);
    await put('a/b', 'x');
    expect(await keys('a/')).toEqual(['a/b']);
  });
});

test('S3 is listed past its first page', async () => {
  const { put, keys } = await handleOn((await startS3()).settings);
  const names = range(1000, 2005).map((number) => `a/${number}`);
  for (const name of names) await put(name, '');
  expect(await keys('a/')).toEqual(names);
});

test('a missing bucket is named, and is not taken for a missing file', async () => {
  const { get } = await handleOn({ s3: { ...(await startS3()).settings.s3, bucket: 'other' } });
  await expect(get('a')).rejects.toThrow('The S3 bucket other is unavailable');
});

test('a folder hides half-written files, and removes abandoned ones', async () => {
  const directory = await temporaryFolder();
  const [fresh, old] = ['a', 'b'].map((digit) => `.${digit.repeat(36)}.partial`);
  for (const name of [fresh, old]) await writeFile(join(directory, name), 'half');
  await utimes(join(directory, old), 0, 0);
  expect(await (await handleOn({ directory }, '')).keys('')).toEqual([]);
  expect(await readdir(directory)).toEqual([fresh]);
});
