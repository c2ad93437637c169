import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { ARCHIVED, ARCHIVES, tarOf } from '../../../../../test/formats/archives.ts';
import * as reading from '../../../../../test/formats/reading.ts';
import { readRecords } from '../read-records.ts';

const { chunked, shown, typed, values } = reading;
const CSV = { type: 'delimited', header: true };
const JSON_FORMAT = { type: 'json' };
const FIELDS = ['id', 'n'].map((name) => ({ name, type: 'string' }));
const fault = (pattern) => expect.stringMatching(pattern);
const ALL = Object.values(ARCHIVES);

describe('an archive', () => {
  it.each(Object.entries(ARCHIVES))('of the kind %s gives each member under its own header', async (_, archive) => {
    expect(await typed(archive, CSV, FIELDS)).toEqual(ARCHIVED);
    expect((await shown(archive, CSV)).slice(2)).toMatchObject([
      { member: fault(/^in\/((long){30}\/)?a\.csv$/), line: 4 },
      { member: fault(/^b\.csv/), line: 2 },
    ]);
  });

  it('gives the same records in any split', () => reading.checkAnySplit(ALL, CSV));
  it('gives the records before a cut', () => reading.checkAnyCut(ALL, CSV, { mayEndCleanly: true, count: 200 }));
  it('survives any damage', () => reading.checkAnyDamage(ALL, CSV, { splitAlike: false, count: 400 }));

  it('reads on after a member that is damaged or of another kind, and can leave it out', async () => {
    const files = { 'a.json.gz': gzipSync('{"a":1}\n').subarray(0, -4), 'b.xz': Buffer.from('fd377a585a00', 'hex') };
    const archive = tarOf({ ...files, 'c.tar': tarOf({ 'd.json': '{"d":1}' }) });
    expect(await values(archive, JSON_FORMAT)).toEqual([
      { a: 1 },
      fault(/cut short/),
      fault(/xz.*format.members/),
      { d: 1 },
    ]);
    expect(await shown(archive, { ...JSON_FORMAT, members: '*.json' })).toEqual([
      { member: 'c.tar!d.json', line: 1, json: '{"d":1}' },
    ]);
  });

  it('reports a cut between members, and a changed byte', async () => {
    const cut = tarOf({ a: '{"a":1}\n', b: '{"b":1}\n' }).subarray(0, 1024);
    expect(await values(cut, JSON_FORMAT)).toEqual([{ a: 1 }, fault(/tar archive is cut short at byte 1024/)]);
    const changed = Buffer.from(ARCHIVES['streamed stored zip'].toString('latin1').replace('002,4', '002,5'), 'latin1');
    expect((await values(changed, CSV)).at(-1)).toMatch(/checksum is wrong/);
  });

  it('is refused if it is encrypted or nested too deep', async () => {
    const encrypted = Buffer.from(ARCHIVES.zip).fill(1, 6, 7);
    await expect(values(encrypted, CSV)).rejects.toThrow('encrypted');
    const nested = [1, 2, 3, 4].reduce((inner) => tarOf({ inner }), '{"a":1}');
    expect(await values(nested, JSON_FORMAT)).toEqual([fault(/archived more than 3 times/)]);
  });
});

describe('zstd', () => {
  const FRAME = ARCHIVES['pax in zstd'];
  /** A frame of blocks that each repeat a line end 128 Ki times. */
  const repeating = (blocks, window = '58') =>
    Buffer.from(`28b52ffd00${window}${'0200100a'.repeat(blocks)}010000`, 'hex');

  it('is read in several frames, around skippable ones', async () => {
    const skippable = Buffer.from('502a4d1802000000abcd', 'hex');
    expect(await values(Buffer.concat([skippable, FRAME, FRAME]), CSV, [7])).toEqual([...ARCHIVED, ...ARCHIVED]);
  });

  it('has its checksum checked, and its window bounded', async () => {
    const wrong = Buffer.concat([FRAME.subarray(0, -1), Buffer.from([~FRAME.at(-1)])]);
    expect((await values(wrong, CSV)).at(-1)).toMatch(/checksum is wrong/);
    expect(await values(repeating(1, 'a0'), JSON_FORMAT)).toEqual([fault(/limit of 128 MiB/)]);
  });

  it('stops expanding at the limit', async () => {
    const found = [];
    const format = { type: 'xml', recordElement: 'a' };
    const bomb = Buffer.concat([repeating(80_000, '38')]);
    const read = async () => {
      for await (const { records } of readRecords(chunked(bomb), { format, fields: [] })) found.push(...records);
    };
    await expect(read()).rejects.toThrow('expands past the limit of 500 times its size');
    expect(found).toEqual([]);
  });
});
