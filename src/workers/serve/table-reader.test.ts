import { describe, expect, test } from 'vitest';
import { openPipeline, resource, rowsOf, simple } from '../../../test/support/pipeline.ts';
import {
  bucket,
  fields,
  generate,
  HOUR,
  measures,
  MEASURES_SQL,
  oracle,
  TIME_SQL,
} from '../../../test/support/oracle.ts';
import { toCsv } from '../query/render.ts';
import { sweep } from './retention.ts';
import { TableReader } from './table-reader.ts';

test.each([1, 2])(
  'every query equals plain SQL over the input, for any batches, segments and pages (seed %i)',
  async (seed) => {
    const records = generate(seed);
    const pipeline = await openPipeline([
      ...simple({
        fields,
        table: {
          key: ['k', 'j'],
          time: { column: 't', interval: '1h' },
          measures,
          storage: { range: '5h', shards: 3 },
        },
      }),
      resource('StreamJob', 'keep', { source: 'events', table: 'kept' }),
      resource('ServingTable', 'kept', {
        key: ['k'],
        time: { column: 't' },
        columns: ['j', 'n'],
        storage: { range: '7h', shards: 2 },
      }),
    ]);
    for (let at = 0; at < records.length; at += 300)
      await pipeline.process(records.slice(at, at + 300), { tuning: { segmentOffsets: 17 * seed } });
    const listed = `select k, ${TIME_SQL('t')}, j, n from r`;
    const cases = [
      ['table', '', `select k, j, ${bucket(1)}, ${MEASURES_SQL} from r group by all order by t, k, j`],
      ['table', 'interval=all&orderBy=-s,k', `select k, j, ${MEASURES_SQL} from r group by all order by s desc, k, j`],
      ['table', 'interval=all&groupBy=none', `select ${MEASURES_SQL} from r`],
      [
        'table',
        'interval=1d&groupBy=j&orderBy=-t',
        `select j, ${bucket(24)}, ${MEASURES_SQL} from r group by all order by t desc, j`,
      ],
      ['table', 'interval=3h&groupBy=k', `select k, ${bucket(3)}, ${MEASURES_SQL} from r group by all order by t, k`],
      [
        'table',
        'interval=all&where.k=a&where.k=007',
        `select k, j, ${MEASURES_SQL} from r where k in ('a', '007') group by all order by k, j`,
      ],
      [
        'table',
        'interval=all&where.k=a"b&where.j=-05',
        `select k, j, ${MEASURES_SQL} from r where k = 'a"b' and j = -5 group by all`,
      ],
      [
        'table',
        'interval=all&where.j=10&groupBy=j&from=1969-12-31&to=1970-01-01T13:00:00+01:00',
        `select j, ${MEASURES_SQL} from r where j = 10 and t >= '1969-12-31' and t < '1970-01-01 12:00' group by all`,
      ],
      ['kept', '', `${listed} order by t`],
      ['kept', 'where.k=😀&orderBy=-t', `${listed} where k = '😀' order by t desc`],
      [
        'kept',
        'where.j=5&orderBy=-n&from=1970-01-01T00:30:10Z',
        `${listed} where j = 5 and r.t >= '1970-01-01 00:30:10' order by n desc, t`,
      ],
      ['kept', 'groupBy=j&interval=2d', `select j, ${bucket(48)}, count(*) as count from r group by all order by t, j`],
    ];
    for (const [table, parameters, sql] of cases) {
      const expected = (await oracle(records, sql)).map((row) =>
        row.mean ? { ...row, mean: expect.closeTo(row.mean, 9) } : row,
      );
      expect(expected.length).toBeGreaterThan(0);
      expect(await pipeline.query(parameters, table), parameters).toEqual(expected);
      const limit = Math.ceil(expected.length / 7);
      expect(await pipeline.query(`${parameters}&limit=${limit}`, table), `${parameters} in pages`).toEqual(expected);
    }
  },
);

test('sums and means keep every digit', async () => {
  const exact = [measures[2], measures[3], { name: 'mean', function: 'avg', column: 'd' }];
  const pipeline = await openPipeline(simple({ fields, table: { key: ['k'], measures: exact } }));
  await pipeline.process(
    ['99999999999999999999.99', '0.01', '-0.01'].map((d) => ({ k: 'a', n: '9223372036854775807', d })),
  );
  const { rows } = await new TableReader(pipeline).query('table', new URLSearchParams());
  expect(rows).toEqual([
    ['"a"', String(3n * (2n ** 63n - 1n)), '"99999999999999999999.99"', '"33333333333333333333.330000"'],
  ]);
});

test('equal records are two rows, unless they share an id, when the later one stands', async () => {
  const record = { k: 'a', t: '2026-01-01T00:00:00.000001Z', j: 1, n: 1 };
  const table = { key: ['k'], time: { column: 't' }, columns: ['n'], id: 'j' };
  const pipeline = await openPipeline(simple({ fields, table }));
  const unnamed = { ...record, j: null };
  await pipeline.process([...Array(10).fill(record), { ...record, n: 2 }, unnamed, unnamed], { partition: 1 });
  expect(await pipeline.query('limit=1')).toEqual([{ ...record, n: 2 }, unnamed, unnamed]);
  expect(await pipeline.query('where.n=1')).toEqual([unnamed, unnamed]);
});

test('retention hides expired buckets, deletes whole ranges, and is not undone by a longer retention', async () => {
  const table = {
    key: ['k'],
    time: { column: 't', interval: '1h' },
    measures: [measures[0]],
    storage: { range: '2h', shards: 1 },
  };
  const pipeline = await openPipeline(simple({ fields, table: { ...table, retention: '3h' } }));
  const at = (hour) => ({ k: 'a', t: new Date(hour * HOUR).toISOString() });
  await pipeline.process([0, 1, 2, 3, 4, 5, 600].map(at));
  const now = 6.5 * HOUR;
  const hours = async () =>
    rowsOf(await new TableReader(pipeline, () => now).query('table', new URLSearchParams())).map(
      ({ t }) => Date.parse(t) / HOUR,
    );
  const stored = async (partition) => {
    let count = 0;
    for await (const page of pipeline.store.read('table', [partition])) count += page.length;
    return count;
  };
  expect(await hours()).toEqual([3, 4, 5, 600]);
  for (let pass = 0; pass < 2; pass++) await sweep(pipeline.store, 'table', now);
  expect([await stored('speed/1/0/0'), await stored('speed/1/1/0')]).toEqual([0, 2]);
  await pipeline.process([at(0)]);
  expect(await stored('speed/1/0/0')).toBe(0);
  await pipeline.apply(simple({ fields, table }));
  expect(await hours()).toEqual([3, 4, 5, 600]);
  await pipeline.apply(simple({ fields, table: { ...table, retention: '3h' } }));
  for (let pass = 0; pass < 2; pass++) await sweep(pipeline.store, 'table', 600 * HOUR);
  expect([await stored('index/speed/1/0'), await stored('index/speed/1/1'), await hours()]).toEqual([0, 1, [600]]);
});

describe('a bad query is refused', () => {
  test.each([
    ['where.kk=1', 'Did you mean "k"?'],
    ['where.j=1.5', "not of the column's type, integer"],
    ['where.c=1', 'no column "c" can be used here'],
    ['orderby=c', 'Did you mean "orderBy"?'],
    ['interval=90m', "not a multiple of the table's own"],
    ['interval=weekly', 'not all, or a duration'],
    ['groupBy=t', 'Use interval'],
    ['from=2026-02-30', 'not a time such as'],
    ['from=2026-02-02&to=2026-02-01', 'from is later than to'],
    ['limit=0', 'from 1 to 100000'],
    ['limit=1&limit=2', 'more than once'],
    ['cursor=abc', 'not one that this query gave'],
    [`cursor=${Buffer.from('[1,"x.y","a","1"]').toString('base64url')}`, 'not one that this query gave'],
  ])('%s', async (parameters, message) => {
    const pipeline = await openPipeline(
      simple({ fields, table: { key: ['k', 'j'], time: { column: 't', interval: '1h' }, measures } }),
    );
    await expect(pipeline.query(parameters)).rejects.toMatchObject({
      code: 'bad-query',
      message: expect.stringContaining(message),
    });
  });
});

test('CSV keeps text as text, and numbers as numbers', () => {
  const values = ['=1+1', '@x', ' -2+3', '+4512345678', '-1.50', 'a,"b"\n', '', null, -3];
  expect(toCsv({ names: ['v'], rows: values.map((value) => [JSON.stringify(value)]) })).toBe(
    `v\n'=1+1\n'@x\n' -2+3\n+4512345678\n-1.50\n"a,""b""\n"\n""\n\n-3\n`,
  );
});
