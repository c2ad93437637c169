import { createHash } from 'node:crypto';
import { readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { generatePosts } from '../../../examples/tweets/generate.js';
import { DAY, events, FIELDS, intercepted, openRig, plainSql, range, TOPIC } from '../../../test/archive/rig.ts';
import { startS3 } from '../../../test/archive/s3-server.ts';
import { PATIENTLY } from '../../../test/support/pipeline.ts';
import { openArchive } from '../../backends/archive/open.ts';
import { PIN_MILLIS } from '../../backends/catalog/archive-pins.ts';
import { unavailable } from '../../pipeline/errors.ts';
import { openHistory } from '../history/open.ts';

afterEach(() => void vi.useRealTimers());

function setClock(now: number): void {
  vi.useFakeTimers({ toFake: ['Date'] }).setSystemTime(now);
}

/** Nothing but the manifest's files, the manifest and its published copy is on disk. */
async function expectAtRest(rig, ids: number[]): Promise<void> {
  const onDisk = await rig.filesOnDisk();
  const listed = (await rig.manifest()).files.map(({ key }) => key).sort();
  expect(onDisk.filter((key) => !key.includes('_manifest'))).toEqual(listed);
  expect(onDisk).toHaveLength(listed.length + 2);
  expect(await rig.idsOnDisk()).toEqual(ids);
  expect(await rig.status()).toMatchObject({ records: ids.length, lag: 0, stalled: null, completeSince: null });
}

describe('the files', () => {
  test('are read by a plain DuckDB, with a field called date beside the folder’s', async () => {
    const more = [
      { name: 'Date', type: 'string' },
      { name: 'price', type: 'decimal', scale: 2 },
    ];
    const rig = await openRig({ fields: [...FIELDS, ...more] });
    const raw = '{"id":9007199254740993,"seen":"2020-03-01T23:30:00-02:00","Date":"ours","price":"1.5"}';
    setClock(Date.UTC(2024, 0, 2));
    await rig.archive([raw, '{"id":"x"}']);
    const rows = await plainSql(`select * replace (price::varchar as price, decode(_raw) as _raw, date::varchar as date)
      from read_parquet('${rig.folder}/**/*.parquet', hive_partitioning = true)`);
    expect(rows).toEqual([
      {
        ...{ id: 9007199254740993n, seen: new Date('2020-03-02T01:30:00Z'), _field_Date: 'ours', price: '1.50' },
        ...{ _partition: 0, _offset: 0n, _arrived: new Date('2024-01-02'), _origin: 'test', _line: 1n },
        ...{ _layout: expect.stringMatching(/^[0-9a-f]{16}$/), _raw: raw, date: '2020-03-02' },
      },
    ]);
    const codecs = await plainSql(`select distinct compression from parquet_metadata('${rig.folder}/*/*.parq*')`);
    expect(codecs).toEqual([{ compression: 'ZSTD' }]);
    expect((await rig.read())[0]).toMatchObject({ Date: 'ours' });
  });

  test('are described truly by the published manifest', async () => {
    const rig = await openRig();
    await rig.archive(events(0, 20));
    const { files, positions, format } = await rig.manifest();
    expect([format, positions, files.length]).toEqual([1, [7, 7, 6], 2]);
    for (const file of files) {
      const path = join(rig.root, 'space', file.key);
      const bytes = await readFile(path);
      const offsets = await plainSql(`select [_partition, min(_offset), max(_offset)]::integer[] as span
        from '${path}' group by _partition order by _partition`);
      expect(file).toMatchObject({
        ...{ bytes: bytes.length, sha256: createHash('sha256').update(bytes).digest('hex'), rows: 10 },
        offsets: offsets.map(({ span }) => span),
      });
    }
  });

  test('are counted rightly by the manual’s queries', async () => {
    const rig = await openRig();
    await rig.archive([...events(0, 20), 'nonsense']);
    const manual = await readFile(new URL('../../../docs/archive.md', import.meta.url), 'utf8');
    const totals = [];
    for (const [, sql] of manual.matchAll(/```sql\n(.*?)```/gs)) {
      const local = sql.replaceAll('state/archive/', `${rig.root}/space/`).replaceAll('/calls/', '/events/');
      totals.push((await plainSql(local)).reduce((sum, row) => sum + Number(row['count_star()']), 0));
    }
    expect(totals).toEqual([20, 20]);
  });

  test('keep undecodable records raw when raw records are off, and go by arrival without an event time', async () => {
    const rig = await openRig({ archive: { raw: false }, eventTime: undefined });
    setClock(Date.UTC(2024, 0, 2));
    await rig.send(['{"id":'], { fault: 'the file ends halfway.' });
    await rig.archive([...events(0, 1), Buffer.from([0xff, 0, 0xfe])]);
    expect((await plainSql(`from '${rig.folder}/date=2024-01-02/*.parquet'`))[0]).not.toHaveProperty('_raw');
    expect(
      await plainSql(
        `select hex(_raw) as raw, _fault from read_parquet('${rig.folder}/_undecodable/*') order by _line`,
      ),
    ).toEqual([
      { raw: '7B226964223A', _fault: 'the file ends halfway.' },
      { raw: 'FF00FE', _fault: null },
    ]);
  });

  test('take a backfill over many dates, and the largest records', async () => {
    const rig = await openRig();
    const large = events(1200, 1230, 1).map((event) => ({ ...event, pad: String(event.id).repeat(250_000) }));
    await rig.archive([...events(0, 1200, 400), ...large]);
    expect(new Set((await rig.manifest()).files.map(({ date }) => date)).size).toBe(400);
    await expectAtRest(rig, range(0, 1230));
  });

  test('of the example’s posts are under a third of their raw size', async () => {
    const fields = [
      { name: 'userid', type: 'integer' },
      { name: 'posted', from: 'timestamp', type: 'timestamp', format: 'epochMillis', required: true },
      ...['username', 'tweetid', 'tweet'].map((name) => ({ name, type: 'string' })),
    ];
    const rig = await openRig({ fields, eventTime: 'posted', partitions: 4 });
    const posts = generatePosts({ seed: 1, count: 120_000, start: Date.UTC(2026, 0, 1), rate: 100 });
    const lines = Array.from(posts, ({ line }) => line);
    await rig.archive(lines);
    const sizes = await Promise.all((await rig.filesOnDisk()).map((key) => stat(join(rig.root, 'space', key))));
    expect(sizes.reduce((sum, { size }) => sum + size, 0)).toBeLessThan(Buffer.byteLength(lines.join('')) / 3);
  });
});

describe('the worker', () => {
  test('flushes by age, by size and on shutdown', async () => {
    const rig = await openRig();
    const archived = (count) => vi.waitUntil(async () => (await rig.status())?.records === count, PATIENTLY);
    setClock(Date.now());
    const stop = rig.start({ flushBytes: 20_000 });
    await archived(0);
    await rig.send(events(0, 3));
    await vi.waitUntil(async () => (setClock(Date.now() + 5000), (await rig.status()).records === 3), PATIENTLY);
    await rig.send(events(3, 1000));
    await archived(1000);
    await rig.send(events(1000, 1002));
    expect(await rig.status()).toMatchObject({ lag: 2 });
    await stop();
    await expectAtRest(rig, range(0, 1002));
  });

  test('stalls through an outage of S3, says why, and loses nothing', async () => {
    const { settings, setDown } = await startS3();
    const rig = await openRig({}, { archive: openArchive(settings, 'space') });
    await rig.archive(events(0, 10));
    setDown(true);
    await rig.send(events(10, 20));
    await expect(rig.flush()).rejects.toMatchObject({ code: 'backend-unavailable' });
    rig.start({ flushMillis: 1, mergeFiles: 2 });
    expect(await rig.status()).toMatchObject({ lag: 10, stalled: expect.stringContaining('S3 bucket records') });
    setDown(false);
    await vi.waitFor(
      async () => expect(await rig.status()).toMatchObject({ lag: 0, stalled: null, files: 2 }),
      PATIENTLY,
    );
    expect(await rig.ids()).toEqual(range(0, 20));
  });

  test('stalls while its temporary folder cannot be written', async () => {
    const rig = await openRig();
    await rig.send(events(0, 4));
    vi.stubEnv('TMPDIR', join(rig.root, 'absent'));
    await expect(rig.flush().finally(() => vi.unstubAllEnvs())).rejects.toThrow('The temporary folder');
    expect((await rig.status()).stalled).toContain('absent');
    await rig.flush();
    await expectAtRest(rig, range(0, 4));
  });

  test('names an archive that was emptied, and goes on once it is back', async () => {
    const rig = await openRig();
    await rig.archive(events(0, 4));
    await rename(rig.folder, `${rig.folder}.away`);
    await rig.send(events(4, 8));
    const named = /names the manifest events\/_manifests\/.*emptied, or is another one/;
    await expect(rig.flush()).rejects.toThrow(named);
    await expect(rig.ids()).rejects.toThrow(named);
    expect((await rig.status()).stalled).toMatch(named);
    await rename(`${rig.folder}.away`, rig.folder);
    await rig.flush();
    await expectAtRest(rig, range(0, 8));
  });

  test('leaves alone an archive that another store wrote, and files that are not its own', async () => {
    const rig = await openRig();
    await rig.archive(events(0, 4));
    await writeFile(join(rig.folder, 'notes.txt'), 'mine');
    await rig.archive(events(4, 8));
    const before = await rig.filesOnDisk();
    expect(before).toContain('events/notes.txt');
    const other = await openRig({}, { archive: rig.context.archive });
    await expect(other.archive(events(0, 4))).rejects.toMatchObject({ code: 'archive-foreign' });
    expect(await rig.filesOnDisk()).toEqual(before);
  });
});

describe('exactly once', () => {
  const MERGING = { mergeFiles: 2 };

  /** Backends in which `at` is called before and after each change. */
  function watched({ archive, store }, at: () => unknown) {
    const around = async (call) => {
      await at();
      const result = await call();
      await at();
      return result;
    };
    return {
      archive: intercepted(archive, ['put', 'delete'], around),
      store: intercepted(store, ['compareAndSet'], around),
    };
  }

  /** Tries `fault` at each step of a flush and a merge, until there is no such step. */
  async function atEveryStep(fault: (rig, step: number, ids: number[]) => Promise<boolean>): Promise<void> {
    const rig = await openRig();
    await rig.archive(events(0, 3, 1));
    let step = 0;
    for (let isReached = true; isReached; step++) {
      await rig.send(events(3 * step + 3, 3 * step + 6, 1));
      isReached = await fault(rig, step, range(0, 3 * step + 6));
      await rig.flush(MERGING);
      await expectAtRest(rig, range(0, 3 * step + 6));
    }
    expect(step).toBeGreaterThan(20);
  }

  test('holds across a crash at any step', () =>
    atEveryStep(async (rig, step, ids) => {
      let steps = 0;
      const dying = watched(rig.context, () => {
        if (steps++ >= step) throw unavailable('The process', 'it died');
      });
      await rig.flush(MERGING, dying).catch((error) => expect(error.message).toContain('it died'));
      expect(await rig.ids()).toEqual(ids);
      return steps > step;
    }));

  test('holds when an archiver freezes at any step, and wakes after a rival has gone on', () =>
    atEveryStep(async (rig, step, ids) => {
      let steps = 0;
      await rig.flush(
        MERGING,
        watched(rig.context, () => steps++ === step && rig.flush(MERGING)),
      );
      expect(await rig.ids()).toEqual(ids);
      return steps > step;
    }));
});

describe('upkeep', () => {
  test('merges small files, and keeps the former ones while they are pinned', async () => {
    const rig = await openRig();
    for (const at of range(0, 7)) await rig.archive(events(at, at + 1, 1));
    const history = await openHistory(rig.context, 'events');
    await rig.archive(events(7, 8, 1));
    expect(await rig.status()).toMatchObject({ files: 1, records: 8 });
    expect(await rig.ids({ history })).toEqual(range(0, 8));
    await history.close();
    await rig.flush();
    await expectAtRest(rig, range(0, 8));
  });

  test('merges a quiet date’s few files, and lets a pin expire', async () => {
    const rig = await openRig();
    for (const at of range(0, 2)) await rig.archive(events(at, at + 1, 1));
    const history = await openHistory(rig.context, 'events');
    setClock(Date.now() + 3_600_000 + PIN_MILLIS);
    await rig.flush();
    expect(await rig.status()).toMatchObject({ files: 1 });
    await expectAtRest(rig, range(0, 2));
    await expect(rig.ids({ history })).rejects.toMatchObject({ code: 'pin-expired' });
    await history.close();
  });

  test('goes on past a missing file, which stays listed', async () => {
    const rig = await openRig();
    await rig.archive(events(0, 1, 1));
    const [{ key }] = (await rig.manifest()).files;
    await rm(join(rig.root, 'space', key));
    await rig.archive(events(1, 2, 1), { mergeFiles: 2 });
    expect(await rig.status()).toMatchObject({ records: 2, lag: 0 });
    await expect(rig.ids()).rejects.toThrow(`${key} is missing`);
  });

  test('drops a file once both its date and its last arrival are past retention', async () => {
    const rig = await openRig({ archive: { raw: true, retentionMillis: 2 * DAY } });
    const start = Date.UTC(2020, 2, 10);
    setClock(start);
    await rig.archive([...events(0, 1), { id: 1, seen: '2020-03-12' }]);
    expect(await rig.idsOnDisk()).toEqual([0, 1]);
    setClock(start + 3 * DAY);
    await rig.archive(events(2, 3));
    expect(await rig.idsOnDisk()).toEqual([1, 2]);
    expect(await rig.ids()).toEqual([1, 2]);
    expect(await rig.manifest()).toMatchObject({ completeSince: start + 1, droppedBefore: Date.UTC(2020, 2, 2) });
  });

  test('remembers what retention dropped in the middle of a long catch-up', async () => {
    const rig = await openRig({ archive: { raw: true, retentionMillis: DAY } });
    const start = Date.UTC(2020, 2, 10);
    setClock(start);
    await rig.archive(events(0, 1));
    setClock(start + 2 * DAY);
    const long = events(1, 25).map((event) => ({ ...event, pad: 'x'.repeat(500_000) }));
    await rig.archive(long, { flushBytes: 1000 });
    expect([await rig.completeSince(), await rig.ids()]).toEqual([start + 1, range(1, 25)]);
  });
});

describe('a gap raises completeSince to a minute past the next arrival', () => {
  const START = Date.UTC(2024, 0, 1);
  const expire = (rig) => rig.context.log.ensureTopic(TOPIC, { partitions: 3, retention: DAY });

  test.each([
    ['when the log lost records that were not archived', true, expire],
    ['when archiving began late', false, expire],
    ['when the topic was made again', true, undefined],
  ])('%s', async (_, hasArchived, lose) => {
    const rig = await openRig();
    setClock(START);
    await rig.send(events(0, 3));
    if (hasArchived) await rig.flush();
    await rig.send(events(3, 6));
    setClock(START + 2 * DAY);
    if (lose) await lose(rig);
    else await rig.context.log.deleteTopic(TOPIC).then(() => rig.apply({}));
    await rig.send(events(6, 9));
    setClock(START + 2 * DAY + 600_000);
    const held = [...(hasArchived ? range(0, 3) : []), ...range(6, 9)];
    expect([await rig.completeSince(), await rig.ids()]).toEqual([START + 2 * DAY + 60_000, held]);
    await rig.flush();
    expect([(await rig.status()).completeSince, await rig.ids()]).toEqual(['2024-01-03T00:01:00.000Z', held]);
  });

  test('but not when the log lost only what was archived', async () => {
    const rig = await openRig();
    setClock(START);
    await rig.archive(events(0, 6));
    setClock(START + 2 * DAY);
    await expire(rig);
    expect((await rig.context.log.bounds(TOPIC)).map(({ earliest }) => earliest)).toEqual([2, 2, 2]);
    expect([await rig.completeSince(), await rig.ids()]).toEqual([0, range(0, 6)]);
  });
});
