/** What every kind of file source must do. It runs on a folder, on an S3 server and on OpenSSH. */
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import type { Backends } from '../../src/backends/backends.ts';
import type { Files } from '../../src/crds/source-inputs.ts';
import type { Sighting } from '../../src/workers/ingest/files/listing.ts';
import { openFileStore } from '../../src/workers/ingest/files/stores/open-store.ts';
import { givenSecrets } from '../../src/workers/secrets.ts';
import type { Place } from './places.ts';
import { aroundCommits, csv, newSource, rowsOf, until } from './rig.ts';

/** About 10 MB, which takes more than one commit. */
const LARGE = Array.from(
  { length: 20_000 },
  (_, at) => `${createHash('sha512').update(`${at}`).digest('hex').repeat(4)},${at}`,
);

export async function sourceAt<P extends Place>(backends: Backends, place: P, changes: Partial<Files> = {}) {
  const source = await newSource(backends, { files: { ...place.files, ...changes } }, place);
  const finished = (count: number) => until(async () => expect((await source.progress()).finished).toBe(count));
  return { ...source, ...place, finished };
}

export async function storeAt({ files, directory, secret = {} }: Place, changes: Partial<Files> = {}) {
  const store = await openFileStore({ ...files, ...changes }, directory, givenSecrets(new Map([['login', secret]])));
  onTestFinished(() => store.close());
  async function find(how: 'sweep' | 'glance') {
    const found: Sighting[] = [];
    await store[how]({ wants: () => true, found: (file) => found.push(file), signal: new AbortController().signal });
    return found;
  }
  return { store, find };
}

export function fileSource(backends: Backends, newPlace: () => Promise<Place>): void {
  const open = async (changes: Partial<Files> = {}) => sourceAt(backends, await newPlace(), changes);

  it('reads what matches as it comes, under any name, and nothing that is still being uploaded', async () => {
    const source = await open({ pattern: '*.csv*' });
    const read = ['a b+c%20&é.csv', 'may/1/b.csv.gz'];
    const skipped = ['in/c.csv.filepart', 'in/.d.csv', 'in/_temporary/0/e.csv', 'in/f.txt', 'inner/g.csv'];
    for (const path of skipped) await source.put(path, csv(['skipped,0']));
    await source.put(`in/${read[0]}`, csv(['a,1']));
    source.watch();
    await source.finished(1);
    await source.put(`in/${read[1]}`, gzipSync(csv(['b,2'])));
    await source.finished(2);
    expect(await source.records()).toMatchObject(read.map((origin) => ({ origin, line: 2 })));
    expect(Object.keys(await source.contents())).toHaveLength(7);
    expect(await source.metric('headrace_ingest_records_total')).toBe(2);
    expect(await source.metric('headrace_ingest_bytes_total')).toBe(6);
  });

  it('is exact, and deletes nothing early, when it crashes just before and just after every commit', async () => {
    const source = await open({ afterReading: 'delete' });
    await source.put('in/large.csv', csv(LARGE));
    let crashes = 0;
    while (Object.keys(await source.contents()).length > 0) {
      const lands = crashes++ % 2 === 1;
      const crashing = aroundCommits(backends.log, async (commit) => {
        if (lands) await commit();
        throw new Error('crash');
      });
      await expect(source.once(undefined, crashing)).rejects.toThrow('crash');
    }
    expect(crashes).toBeGreaterThanOrEqual(5);
    expect(await source.sound()).toEqual(LARGE.toSorted());
  });

  it('moves finished files without overwriting any, and counts a repeated delivery once', async () => {
    const source = await open({ afterReading: 'move', moveTo: 'done' });
    source.watch();
    const versions = [csv(['a,1']), csv(['b,2']), csv(['b,2'])];
    for (const version of versions) {
      await source.put('in/may/a b.csv', version);
      await until(async () => expect(await source.contents()).not.toHaveProperty(['in/may/a b.csv']));
    }
    const contents = await source.contents();
    expect(contents['in/done/may/a b.csv']).toBe(versions[0]);
    expect(new Set(Object.values(contents))).toEqual(new Set(versions));
    expect(Object.keys(contents).every((path) => path.startsWith('in/done/may/a b.csv'))).toBe(true);
    expect(await source.sound()).toEqual(['a,1', 'b,2']);
    await source.finished(2);
  });

  it('reports a truncated and a malformed file, keeps both, reads the rest, and takes the whole file later', async () => {
    const source = await open({ afterReading: 'move', moveTo: '../done' });
    const rows = rowsOf('t', 3000);
    const whole = gzipSync(csv(rows));
    await source.put('in/cut.csv.gz', whole.subarray(0, whole.length / 2));
    await source.put('in/wrong.csv', 'caler,seconds\na,1\n');
    await source.put('in/z.csv', csv(['z,1']));
    source.watch();
    await until(async () => expect(Object.keys(await source.contents())).toContain('done/z.csv'));
    await until(async () =>
      expect(await source.progress()).toMatchObject({ finished: 2, held: [{ path: 'wrong.csv' }] }),
    );
    const [letter, ...others] = (await source.records()).filter(({ fault }) => fault);
    expect([letter?.origin, others]).toEqual(['cut.csv.gz', []]);
    expect(await source.sound()).toEqual([...rows.slice(0, letter!.line - 2), 'z,1'].sort());
    const reason = expect.stringMatching(`^Line ${letter!.line}: The gzip data is cut short`);
    expect((await source.progress()).damaged).toEqual([{ path: 'cut.csv.gz', reason }]);
    await until(async () => expect(await source.metric('headrace_ingest_held_files')).toBe(1));

    await source.put('in/cut.csv.gz', whole);
    const tidied = ['done/cut.csv.gz', 'done/z.csv', 'in/wrong.csv'];
    await until(async () => expect(Object.keys(await source.contents()).sort()).toEqual(tidied));
    expect(await source.sound()).toEqual([...rows, 'z,1'].sort());
    expect(await source.progress()).not.toHaveProperty('damaged');
  });

  it('collects on its schedule only, and makes up for a time that it missed', async () => {
    const source = await open({ schedule: '30 2 * * *', timeZone: 'Asia/Tokyo', poll: undefined });
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2040-03-01T17:29:00Z'));
    onTestFinished(() => clock.mockRestore());
    let commits = 0;
    const counting = aroundCommits(backends.log, (commit) => commit().then(() => void commits++));
    await source.put('in/a.csv', csv(['a,1']));
    const stop = source.watch(counting);
    // Each of the 16 slots notes when its schedule began, and later each collection.
    await until(() => expect(commits).toBe(16));
    expect(await source.sound()).toEqual([]);
    clock.mockReturnValue(Date.parse('2040-03-01T17:30:00Z'));
    await until(() => expect(commits).toBe(33));
    await source.put('in/b.csv', csv(['b,2']));
    await stop();
    expect(await source.sound()).toEqual(['a,1']);
    clock.mockReturnValue(Date.parse('2040-03-02T20:00:00Z'));
    source.watch();
    await source.finished(2);
  });

  it('finds the next files by a glance, in a known folder and in a new one', async () => {
    const place = await newPlace();
    for (const path of ['in/east/01.csv', 'in/west/01.csv']) await place.put(path, 'x');
    const { find } = await storeAt(place);
    await find('sweep');
    const next = ['east/02.csv', 'west/02.csv', 'yonder/01.csv'];
    for (const path of next) await place.put(`in/${path}`, 'x');
    expect((await find('glance')).map(({ path }) => path)).toEqual(expect.arrayContaining(next));
  });

  it('gives no byte of a file that was replaced after it was seen', async () => {
    const place = await newPlace();
    await place.put('in/a.csv', 'first');
    const { store, find } = await storeAt(place);
    const [file] = await find('sweep');
    await place.put('in/a.csv', 'and second');
    const first = store.read(file!, 0, new AbortController().signal)[Symbol.asyncIterator]().next();
    await expect(first).rejects.toMatchObject({ code: 'file-changing' });
  });
}

export function remoteFileSource(backends: Backends, newPlace: () => Promise<Place>): void {
  fileSource(backends, newPlace);

  it('gets a file through connections that never last for all of it, without starting over', async () => {
    const source = await sourceAt(backends, await newPlace());
    const content = csv(LARGE);
    source.proxy!.cutAfter = content.length / 3.5;
    await source.put('in/large.csv', content);
    source.watch();
    await source.finished(1);
    expect(await source.sound()).toEqual(LARGE.toSorted());
    expect(source.proxy!.cuts).toBeGreaterThanOrEqual(3);
  });

  it('reports a server that is down, and goes on when it is back', async () => {
    const source = await sourceAt(backends, await newPlace());
    await source.put('in/a.csv', csv(['a,1']));
    source.watch();
    await source.finished(1);
    source.proxy!.isDown = true;
    source.proxy!.cutAll();
    const held = [{ path: './', reason: expect.stringContaining('Cannot reach') }];
    await until(async () => expect((await source.progress()).held).toEqual(held));
    await source.put('in/b.csv', csv(['b,2']));
    source.proxy!.isDown = false;
    await until(async () => expect(await source.progress()).toEqual({ finished: 2, partial: 0, held: [] }));
    expect(await source.sound()).toEqual(['a,1', 'b,2']);
  });

  it('names the Secret that is missing', async () => {
    const source = await sourceAt(backends, { ...(await newPlace()), secret: {} });
    expect((await source.once()).held).toEqual([{ path: './', reason: expect.stringContaining('no Secret login') }]);
  });
}
