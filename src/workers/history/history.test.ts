import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { events, FIELDS, openRig, range, temporaryFolder } from '../../../test/archive/rig.ts';
import { openArchive } from '../../backends/archive/open.ts';
import { Sandbox } from '../../pipeline/sql/sandbox.ts';
import { openHistory } from './open.ts';

afterEach(() => void vi.useRealTimers());

const { signal } = new AbortController();
const withFields = (...more) => ({ fields: [...FIELDS, ...more] });

test('is the log alone without an archive, but not once the store names one', async () => {
  const rig = await openRig();
  const replaced = { archive: undefined };
  expect(await rig.ids({ replaced })).toEqual([]);
  await rig.send([...events(0, 5), 'nonsense']);
  expect(await rig.ids({ replaced })).toEqual([...range(0, 5), null]);
  await rig.flush();
  await expect(rig.ids({ replaced })).rejects.toMatchObject({ code: 'no-archive' });
});

test('selects by offset and by arrival, across the archive and the tail', async () => {
  const rig = await openRig();
  const start = Date.now();
  for (const second of range(0, 4)) {
    vi.useFakeTimers({ toFake: ['Date'] }).setSystemTime(start + second * 1000);
    await rig.send(events(9 * second, 9 * second + 9));
    if (second === 1) await rig.flush();
  }
  for (const ends of [
    [0, 0, 0],
    [1, 6, 7],
    [12, 0, 5],
    [99, 11, 6],
  ]) {
    const wanted = range(0, 36).filter((id) => Math.floor(id / 3) < ends[id % 3]);
    expect(await rig.ids({ end: (_, partition) => ends[partition] })).toEqual(wanted);
  }
  for (const [after, count] of [
    [-1, 0],
    [0, 9],
    [1999, 18],
    [2000, 27],
  ]) {
    expect(await rig.ids({ arrivedBy: start + after })).toEqual(range(0, count));
  }
  expect(await rig.ids({ arrivedFrom: start + 1000 })).toEqual(range(0, 36));
  expect(await rig.ids({ arrivedFrom: start + 1001 })).toEqual(range(18, 36));
});

test('gives the same columns from the tail, the archive, and raw records decoded again', async () => {
  const types = ['string', 'decimal', 'float', 'boolean', 'json'];
  const settings = withFields(...types.map((type) => ({ name: type, type })), {
    name: 'file_row_number',
    type: 'string',
  });
  const values = { string: 'a\0é', decimal: '1.25', float: 0.1, boolean: true, json: { a: [1] }, file_row_number: 'x' };
  const rig = await openRig(settings, { archive: openArchive({ directory: await temporaryFolder() }, "it's [a] *") });
  await rig.send([...events(0, 4).map((event) => ({ ...event, ...values })), '', Buffer.from([0xff]), { id: 1.5 }]);
  await rig.send(events(4, 5), { fault: 'cut short.' });
  const shown = async (decoding) => {
    const history = await openHistory(rig.context, 'events');
    const sandbox = await Sandbox.open({ directories: history.directories });
    const shapes = new Set();
    for await (const { query } of history.files({ decoding, end: () => Infinity }, signal)) {
      shapes.add((await sandbox.rows(`describe ${query}`)).map(([name, type]) => `${name} ${type}`).join(', '));
    }
    sandbox.close();
    const rows = (await rig.read({ history, decoding })).map((row) => ({ ...row, _row: undefined }));
    await history.close();
    return { shapes: [...shapes], rows };
  };
  const fromTail = await shown(rig.plan.decoding);
  expect(fromTail.shapes).toEqual([
    'id BIGINT, seen TIMESTAMP, string VARCHAR, decimal DECIMAL(38,6), float DOUBLE, boolean BOOLEAN, json JSON, ' +
      'file_row_number VARCHAR, _row BIGINT, _partition INTEGER, _offset BIGINT, _arrived TIMESTAMP, _origin VARCHAR, ' +
      '_line BIGINT, _raw BLOB, _reason VARCHAR, _tick BOOLEAN',
  ]);
  expect(fromTail.rows[0]).toMatchObject({ ...values, decimal: 1.25, json: '{"a":[1]}', _reason: null });
  expect(fromTail.rows[7]).toMatchObject({ id: null, _reason: 'cut short.' });
  await rig.flush();
  expect(await shown(rig.plan.decoding)).toEqual(fromTail);
  expect(await shown({ ...rig.plan.decoding, timeZone: 'Europe/Oslo' })).toEqual(fromTail);
});

test('reads a long tail in several files, and a long file again, and leaves no scratch', async () => {
  const rig = await openRig();
  for (const from of range(0, 6)) {
    await rig.send(events(from * 4000, from * 4000 + 4000, 1).map((event) => ({ ...event, pad: 'x'.repeat(1000) })));
  }
  const counted = async (decoding) => {
    const history = await openHistory(rig.context, 'events');
    const sandbox = await Sandbox.open({ directories: history.directories });
    const found = { files: 0, ids: [] };
    for await (const { query, rows } of history.files({ decoding, end: () => Infinity }, signal)) {
      found.files++;
      expect(await readdir(history.directories[0])).toHaveLength(1);
      for (let row = 0; row < rows; row += 5000) {
        const ids = await sandbox.rows(
          `select id::integer from (${query}) where _row >= ${row} and _row < ${row + 5000}`,
        );
        found.ids.push(...ids.flat());
      }
    }
    sandbox.close();
    await history.close();
    await expect(readdir(history.directories[0])).rejects.toMatchObject({ code: 'ENOENT' });
    expect(found.ids.sort((a, b) => a - b)).toEqual(range(0, 24_000));
    return found.files;
  };
  expect(await counted(rig.plan.decoding)).toBe(2);
  await rig.flush();
  expect(await counted({ ...rig.plan.decoding, timeZone: 'Asia/Tokyo' })).toBe(1);
});

describe('after the fields have changed', () => {
  test('raw records give new fields, and some that were undecodable are good', async () => {
    const rig = await openRig(withFields({ name: 'size', type: 'integer' }));
    const layout = { type: 'delimited', separator: ';', quoted: true, header: ['city', 'size', 'id', 'seen'] };
    await rig.send(['Oslo;1;0;2020-03-01', 'Lima;1.5;1;2020-03-01', ';2;2;2020-03-01'], { layout });
    await rig.flush();
    expect(await rig.ids()).toEqual([0, null, 2]);
    await rig.apply(withFields({ name: 'size', type: 'float' }, { name: 'city', type: 'string' }));
    expect(await rig.read()).toMatchObject([
      { city: 'Oslo', size: 1, _partition: 0 },
      { city: 'Lima', size: 1.5, _partition: 1, _reason: null },
      { size: 2 },
    ]);
  });

  test('without raw records, fields go by name where that is exact', async () => {
    const archive = { raw: false };
    const rig = await openRig({ ...withFields({ name: 'size', type: 'integer' }), archive });
    await rig.archive(events(0, 3).map((event, at) => ({ ...event, size: [7, null, 1.5][at], city: 'Oslo' })));
    await rig.apply(withFields({ name: 'size', type: 'decimal', required: true }, { name: 'city', type: 'string' }));
    expect(await rig.read()).toMatchObject([
      { id: 0n, size: 7, city: null, _raw: null, _reason: null },
      { id: null, _reason: 'field size: a value is required, and there is none.' },
      { id: 2n, size: 1.5, city: 'Oslo' },
    ]);
    for (const field of [
      { name: 'size', type: 'string' },
      { name: 'city', type: 'string', required: true },
    ]) {
      await rig.apply(withFields(field));
      await expect(rig.read()).rejects.toThrow(new RegExp(`The field ${field.name} .*archive\\.raw`));
    }
  });
});

test.each([
  ['is missing', (path) => rm(path)],
  ['has 10 bytes', async (path) => writeFile(path, (await readFile(path)).subarray(0, 10))],
  ['does not match its checksum', async (path) => writeFile(path, (await readFile(path)).fill(0x55, 30, 34))],
])('fails by name on a file that %s', async (how, damage) => {
  const rig = await openRig();
  await rig.archive(events(0, 10));
  const { key } = (await rig.manifest()).files[1];
  await damage(join(rig.root, 'space', key));
  await expect(rig.ids()).rejects.toMatchObject({
    code: 'archive-damaged',
    message: expect.stringContaining(`${key} ${how}`),
  });
});
