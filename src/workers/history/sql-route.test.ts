import { access, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { events, FIELDS, openRig } from '../../../test/archive/rig.ts';
import { startS3 } from '../../../test/archive/s3-server.ts';
import { logger, PATIENTLY } from '../../../test/support/pipeline.ts';
import { openArchive } from '../../backends/archive/open.ts';
import { tokenGuard } from '../http/guards.ts';
import { listen } from '../http/server.ts';
import { openSourceTables } from './source-tables.ts';
import { sqlRoute } from './sql-route.ts';

const ENDLESS = 'select sum(hash(range)) from range(1000000000000000)';

async function serve(rig, limits = {}) {
  const guard = tokenGuard({ read: 'reader', ingest: 'writer' });
  const server = await listen({ host: '127.0.0.1', port: 0, routes: [sqlRoute(rig.context, limits)], guard, logger });
  onTestFinished(() => server.close());
  return async (body, { search = '', token = 'reader', signal = undefined } = {}) => {
    const init = { method: 'POST', body, signal, headers: { authorization: `Bearer ${token}` } };
    const response = await fetch(`http://127.0.0.1:${server.port}/v1/sql?${search}`, init);
    const text = await response.text();
    return { status: response.status, text, ...(search.includes('format') ? {} : JSON.parse(text)) };
  };
}

test('answers over the archive and the tail with exact values, and as of a time', async () => {
  const rig = await openRig({ fields: [...FIELDS, { name: 'price', type: 'decimal', scale: 2 }] });
  const ask = await serve(rig);
  expect((await ask('select count(*) as n from events')).rows).toEqual([{ n: 0 }]);
  await rig.archive(['{"id":9007199254740993,"seen":"2020-03-01T10:00:00.25Z","price":0.5}', 'nonsense']);
  const asOf = Date.now();
  await vi.waitUntil(() => Date.now() > asOf);
  await rig.send([...events(1, 2), 'nonsense']);
  expect((await ask('-- all\nselect * from events order by id desc; -- done', { search: 'format=jsonl' })).text).toBe(
    '{"id":9007199254740993,"seen":"2020-03-01T10:00:00.250Z","price":"0.50"}\n' +
      '{"id":1,"seen":"2020-03-02T12:00:00Z","price":null}\n',
  );
  const earlier = await ask('{"sql": "select count(*) n from events"}', {
    search: `asOf=${new Date(asOf).toISOString()}`,
  });
  expect(earlier).toMatchObject({ rows: [{ n: 1 }], columns: [{ name: 'n', type: 'integer' }], completeSince: null });
  const csv = await ask(`select 1 as "a,b", '=1+1' as x, [1, 2] as x`, { search: 'format=csv' });
  expect(csv.text).toBe(`"a,b",x,x_1\n1,'=1+1,"[1,2]"\n`);
  expect((await ask('describe events')).rows.map((row) => row.column_name)).toEqual(['id', 'seen', 'price']);
});

test('joins sources on S3, over files of several decodings', async () => {
  const rig = await openRig({}, { archive: openArchive((await startS3()).settings, 'space') });
  await rig.archive(events(0, 6).map((event) => ({ ...event, size: 2 })));
  await rig.apply({ fields: [...FIELDS, { name: 'size', type: 'integer' }] });
  await rig.archive(events(6, 10).map((event) => ({ ...event, size: 3 })));
  await rig.apply({ name: 'other-events' });
  await rig.archive(events(4, 20));
  const ask = await serve(rig);
  expect((await ask('select sum(size) as size from events join "other-events" using (id)')).rows).toEqual([
    { size: 16 },
  ]);
  expect((await ask('from other-events')).detail).toContain('double quotes: "other-events"');
});

test('says what is wrong with a request', async () => {
  const rig = await openRig();
  await rig.archive(events(0, 3));
  const ask = await serve(rig);
  for (const [body, status, detail, search] of [
    ['', 400, /no SQL/],
    ['{"query": "select 1"}', 400, /only property/],
    [Buffer.from([0xff]), 400, /not UTF-8/],
    ['select 1\nfrm events', 400, /line 2.*syntax error/],
    ['from evnts', 400, /Did you mean "events"/],
    ['select idd from events', 400, /"idd" not found.*"id"/],
    ["select ('x' || id)::integer from events", 400, /Could not convert/],
    ['select $1', 400, /no parameters/],
    ["select timestamp '290000-01-01'", 400, /out of range/],
    ['select 1', 400, /asOf: "soon"/, 'asOf=soon'],
    ['select 1', 400, /No parameter "limit"/, 'limit=1'],
    [`select 1 ${' '.repeat(300_000)}`, 413, /256 KiB/],
  ]) {
    expect(await ask(body, { search })).toMatchObject({ status, detail: expect.stringMatching(detail) });
  }
  expect((await ask('select 1', { token: 'writer' })).status).toBe(403);
});

test('only reads, and only the sources that it names', async () => {
  const rig = await openRig();
  await rig.archive(events(0, 3));
  const neighbour = await openRig({}, { archive: openArchive({ directory: rig.root }, 'neighbour') });
  await neighbour.archive(events(0, 3));
  const [notes, written] = [join(rig.root, 'notes.csv'), join(rig.folder, 'written.csv')];
  await writeFile(notes, 'word\nprivate\n');
  const theirs = join(rig.root, 'neighbour/events/date=*/*.parquet');
  const ask = await serve(rig);
  const reads = [`from '${notes}'`, `from read_parquet('${theirs}')`, `from read_csv('${rig.folder}/../../notes.csv')`];
  for (const sql of [
    ...reads,
    `from events, (with "${notes}" as (select 1) select 1), "${notes}"`,
    `copy events to '${written}'`,
    `select 1; copy events to '${written}'`,
    'drop view events',
    'set enable_external_access = true',
  ]) {
    expect(await ask(sql), sql).toMatchObject({ status: 400, code: 'bad-query' });
  }
  await expect(access(written)).rejects.toThrow();
  const tables = await openSourceTables(rig.context, ['events'], { limits: {}, signal: new AbortController().signal });
  for (const sql of reads) await expect(tables.sandbox.rows(sql)).rejects.toThrow('Permission Error');
  await tables.close();
});

test('holds a query to its limits', async () => {
  const rig = await openRig();
  const ask = await serve(rig, { rows: 10, resultBytes: 2 ** 20, memoryMegabytes: 32 });
  expect((await ask('from range(10)')).rows).toHaveLength(10);
  for (const [sql, detail] of [
    ['from range(1000000000000)', /more than 10 rows/],
    ["select repeat('x', 2000000)", /larger than 1 MiB/],
    ['select count(distinct range) from range(100000000)', /32 MiB of memory/],
  ]) {
    expect(await ask(sql)).toMatchObject({ status: 422, detail: expect.stringMatching(detail) });
  }
  const hurried = await serve(rig, { millis: 200 });
  expect(await hurried(ENDLESS)).toMatchObject({ status: 422, detail: expect.stringContaining('more than 0.2 s') });
});

test('turns away more queries than it may run, and stops one whose client has gone', async () => {
  const ask = await serve(await openRig(), { atOnce: 1, millis: 3_600_000 });
  const client = new AbortController();
  const both = [ask(ENDLESS, client), ask(ENDLESS, client)];
  expect(await Promise.race(both)).toMatchObject({ status: 429, code: 'overloaded' });
  client.abort();
  await Promise.allSettled(both);
  await vi.waitUntil(async () => (await ask('select 1')).status === 200, PATIENTLY);
});
