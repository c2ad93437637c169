import { appendFile, mkdir, rm, symlink, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { exactlyOnce } from '../../../test/ingest/exactly-once.ts';
import { aroundCommits, CALLS, csv, embeddedBackends, newSource, rowsOf, until } from '../../../test/ingest/rig.ts';
import { Layouts } from '../../backends/catalog/layouts.ts';
import { FILE_SLOTS, filesTopic } from '../../backends/catalog/names.ts';
import { LocalTree } from './files/stores/local-tree.ts';
import { CHUNK_BYTES, RECORD_OVERHEAD_BYTES } from './limits.ts';

// Permissions do not stop root, as whom tests may run, so a refusal to open a file is staged.
const open = vi.spyOn(LocalTree.prototype, 'open');

const backends = embeddedBackends();
const JSON_SOURCE = { decoding: { ...CALLS.decoding, format: { type: 'json' as const } } };

describe('exactly once', () => exactlyOnce(backends));

describe('a file', () => {
  it('enters with its name, lines and layout, and keeps each key in one partition', async () => {
    const source = await newSource(backends);
    const file = await source.write('a.csv.gz', gzipSync('seconds;caller\n1;foobar\n\n2;abc\n3;foobar\n'));
    expect(await source.once({ file })).toEqual({ files: 1, records: 3, held: [] });
    const records = await source.records();
    // Kafka's own tests give murmur2 as -790332482 for "foobar" and 479470107 for "abc".
    const [foobar, abc] = [(-790332482 & 0x7fffffff) % 3, 479470107 % 3];
    expect(records).toMatchObject([
      { origin: file, line: 2, text: '1;foobar', partition: foobar },
      { origin: file, line: 4, text: '2;abc', partition: abc },
      { origin: file, line: 5, text: '3;foobar', partition: foobar },
    ]);
    const layout = await new Layouts(backends.store).load(records[0]!.layoutId);
    expect(layout).toEqual({ type: 'delimited', separator: ';', quoted: true, header: ['seconds', 'caller'] });
  });

  it('is the same file by any spelling of its path, and as one of its folder', async () => {
    const source = await newSource(backends);
    await source.write('sub/a.csv', csv(['ann,1']));
    await source.once({ file: `${source.folder}/sub/../sub/a.csv`, directory: source.folder });
    await source.once();
    expect(await source.sound()).toEqual(['ann,1']);
  });

  it('is not opened again once it is finished', async () => {
    const source = await newSource(backends);
    await source.write('a.csv', csv(['ann,1']));
    await source.once();
    open.mockClear();
    await source.once();
    expect(open).not.toHaveBeenCalled();
  });

  it('must be there, and be a file', async () => {
    const source = await newSource(backends);
    await expect(source.once({ file: join(source.folder, 'no.csv') })).rejects.toThrow(/There is no file .*no\.csv/);
    await expect(source.once({ file: source.folder })).rejects.toThrow(/not a regular file/);
  });

  it('is refused progress of a later format', async () => {
    const source = await newSource(backends);
    const records = [{ key: Buffer.from('a.csv'), value: Buffer.from('{"format":2}') }];
    await backends.log.append([{ topic: filesTopic(source.plan.name), partition: 0, records }]);
    await expect(source.progress()).rejects.toThrow(/Upgrade Headrace/);
  });
});

describe('a file that changes', () => {
  /** Delivers each version in turn under one name. */
  async function deliver(versions: (string | Buffer)[], changes = {}) {
    const source = await newSource(backends, changes);
    let held: { reason: string }[] = [];
    for (const [at, version] of versions.entries()) {
      const file = await source.write('a.csv', version);
      await utimes(file, at, at);
      ({ held } = await source.once({ file }));
    }
    const faults = (await source.records()).flatMap(({ fault, text }) => (fault ? [{ text, fault }] : []));
    return { sound: await source.sound(), faults, held: held.map(({ reason }) => reason) };
  }

  it.each<[string, (string | Buffer)[], string[]]>([
    ['resumes when it grew', [csv(['a,1']), csv(['a,1', 'b,2'])], ['a,1', 'b,2']],
    ['adds nothing when it is sent again', [csv(['a,1']), gzipSync(csv(['a,1']).replaceAll('\n', '\r\n'))], ['a,1']],
    ['is new with another first record', [csv(['a,1', 'b,2']), csv(['c,3', 'b,2'])], ['a,1', 'b,2', 'b,2', 'c,3']],
    ['keeps its place while it is empty', [csv(['a,1']), '', csv([]), csv(['a,1', 'b,2'])], ['a,1', 'b,2']],
    ['goes on after a line end that came late', [`${csv([])}a,1`, csv(['a,1', 'b,2'])], ['a,1', 'b,2']],
    ['is new when its one unended line is another', [`${csv([])}a,1`, `${csv([])}b,2`], ['a,1', 'b,2']],
  ])('%s', async (_, versions, sound) => {
    expect(await deliver(versions)).toEqual({ sound, faults: [], held: [] });
  });

  it.each([
    ['later records differ', csv(['a,1', 'x,9', 'c,3'])],
    ['fewer records', csv(['a,1'])],
  ])('is held when %s, and resumes once it is put right', async (words, altered) => {
    const original = csv(['a,1', 'b,2']);
    expect(await deliver([original, altered])).toMatchObject({
      sound: ['a,1', 'b,2'],
      held: [expect.stringContaining(words)],
    });
    const mended = await deliver([original, altered, `${original}c,3\n`]);
    expect(mended).toMatchObject({ sound: ['a,1', 'b,2', 'c,3'], held: [] });
  });

  it('counts a last line that lacked fields once the rest of it has come', async () => {
    const { sound, faults } = await deliver([`${csv(['a,1'])}b`, csv(['a,1', 'bob,2'])]);
    expect(sound).toEqual(['a,1', 'bob,2']);
    expect(faults).toEqual([{ text: 'b', fault: expect.stringContaining('The file ends within this line') }]);
  });

  it('does not count again a last line that was counted and then grew', async () => {
    const { sound, faults } = await deliver([`${csv([])}a,1`, `${csv([])}a,12`, csv(['a,123', 'b,2'])]);
    expect(sound).toEqual(['a,1', 'b,2']);
    expect(faults).toContainEqual({ text: 'a,123', fault: expect.stringContaining('has grown since') });
  });

  it('counts each record once, wherever deliveries were cut short before the whole one', async () => {
    const objects = Array.from({ length: 12 }, (_, at) => ({ caller: `c${at}`, seconds: at }));
    const jsonRows = objects.map((object) => JSON.stringify(object));
    const rows = rowsOf('c', 400);
    const inputs = fc.constantFrom(
      { whole: gzipSync(csv(rows)), expected: rows, changes: {} },
      { whole: Buffer.from(jsonRows.join('\n')), expected: jsonRows, changes: JSON_SOURCE },
      { whole: Buffer.from(JSON.stringify(objects)), expected: jsonRows, changes: JSON_SOURCE },
    );
    const property = fc.asyncProperty(inputs, fc.array(fc.nat(), { maxLength: 3 }), async (input, cuts) => {
      const versions = [...cuts.map((cut) => input.whole.subarray(0, cut % input.whole.length)), input.whole];
      expect(await deliver(versions, input.changes)).toMatchObject({ sound: input.expected.toSorted(), held: [] });
    });
    await fc.assert(property, { seed: 71, numRuns: 40 });
  });

  it('has nothing committed that was read after it changed, and is taken up again', async () => {
    const source = await newSource(backends);
    const rows = rowsOf('a', Math.ceil((6 * CHUNK_BYTES) / RECORD_OVERHEAD_BYTES));
    const file = await source.write('a.csv', csv(rows));
    let commits = 0;
    const meddling = aroundCommits(backends.log, async (commit) => {
      if (commits++ === 0) await appendFile(file, 'z,1\n');
      await commit();
    });
    const first = await source.once({ file }, meddling);
    expect(first).toMatchObject({ files: 0, held: [{ reason: expect.stringContaining('still being written') }] });
    expect((await source.once({ file })).records).toBe(rows.length + 1 - first.records);
    expect(await source.sound()).toEqual([...rows, 'z,1'].sort());
  });
});

describe('a folder', () => {
  it('gives the files that match, in subfolders too, and no temporary ones', async () => {
    const files = { directory: { path: '.' }, settle: '10ms', pattern: 'c*' };
    const source = await newSource(backends, { files });
    const names = ['c1.csv', 'may/1/c2.csv', 'other.csv', '.c3.csv', '.hidden/c4.csv', 'c5.csv.filepart', 'c6.csv~'];
    await Promise.all(names.map((name) => source.write(name, csv(['a,1']))));
    await source.once();
    expect((await source.records()).map(({ origin }) => origin)).toEqual(['c1.csv', 'may/1/c2.csv']);
  });

  it('has many small files in each commit', async () => {
    const source = await newSource(backends);
    for (let at = 0; at < 200; at++) await source.write(`${at}.csv`, csv([`a,${at}`]));
    let commits = 0;
    const counting = aroundCommits(backends.log, (commit) => (commits++, commit()));
    expect(await source.once(undefined, counting)).toEqual({ files: 200, records: 200, held: [] });
    expect(commits).toBeLessThanOrEqual(FILE_SLOTS);
  });

  it('is not waited for when its files are evidently old', async () => {
    const source = await newSource(backends, { files: { directory: { path: '.' }, settle: '1h' } });
    await source.write('a.csv', csv(['a,1']));
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
    onTestFinished(() => clock.mockRestore());
    expect((await source.once()).records).toBe(1);
  });

  it('reports what it cannot read, reads the rest, and forgets what is mended or removed', async () => {
    const source = await newSource(backends);
    await source.write('wrong.csv', 'caler,seconds\na,1\n');
    await source.write('book.xlsx', `PK\x03\x04${'\0'.repeat(22)}\x13\0\0\0[Content_Types].xml`);
    await symlink(await source.write('good.csv', csv(['g,1'])), join(source.folder, 'link.csv'));
    source.watch();
    await until(async () =>
      expect(await source.progress()).toEqual({
        finished: 1,
        partial: 0,
        held: [
          { path: 'book.xlsx', reason: expect.stringContaining('Excel') },
          { path: 'link.csv', reason: expect.stringContaining('symbolic link') },
          { path: 'wrong.csv', reason: expect.stringContaining('Did you mean "caler"?') },
        ],
      }),
    );
    await source.write('wrong.csv', csv(['a,1']));
    await Promise.all(['book.xlsx', 'link.csv'].map((name) => rm(join(source.folder, name))));
    await until(async () => expect(await source.progress()).toEqual({ finished: 2, partial: 0, held: [] }));
    expect(await source.sound()).toEqual(['a,1', 'g,1']);
  });

  it('has a held file read once the source is mended', async () => {
    const source = await newSource(backends);
    await source.write('a.csv', 'caller\nann\n');
    expect((await source.once()).held).toHaveLength(1);
    source.watch(backends.log, {
      ...source.plan,
      decoding: { ...CALLS.decoding, fields: [CALLS.decoding.fields[0]!] },
    });
    await until(async () => expect(await source.sound()).toEqual(['ann']));
  });

  it('holds a file that it may not open, until it may', async () => {
    const source = await newSource(backends);
    await source.write('a.csv', csv(['a,1']));
    open.mockImplementationOnce(() => {
      throw new Error('EACCES: permission denied');
    });
    expect((await source.once()).held).toEqual([{ path: 'a.csv', reason: expect.stringContaining('EACCES') }]);
    expect(await source.once()).toEqual({ files: 1, records: 1, held: [] });
  });

  it('is reported while it is missing', async () => {
    const source = await newSource(backends);
    await rm(source.folder, { recursive: true });
    const held = [{ path: './', reason: `The folder ${source.folder} does not exist.` }];
    source.watch();
    await until(async () => expect((await source.progress()).held).toEqual(held));
    expect((await source.once()).held).toEqual(held);
    await mkdir(source.folder);
    await source.write('a.csv', csv(['a,1']));
    await until(async () => expect(await source.progress()).toEqual({ finished: 1, partial: 0, held: [] }));
  });
});
