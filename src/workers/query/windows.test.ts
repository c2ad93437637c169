import { expect, test } from 'vitest';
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
import { openPipeline, resolve, resource, rowsOf, simple } from '../../../test/support/pipeline.ts';
import { TableReader } from '../serve/table-reader.ts';

const table = { key: ['k', 'j'], time: { column: 't', interval: '1h' }, measures, storage: { range: '5h', shards: 3 } };
const text = (value) => `strftime(${value}, '%Y-%m-%dT%H:%M:%SZ')`;

/** Every record, once for each window that holds it. */
const hops = (step, length) => `(select r.*, w as "at", ${text(`w + interval (${step - length}) hour`)} windowStart,
    ${text(`w + interval ${step} hour`)} windowEnd
  from r, range(timestamp '1969-12-20', timestamp '1970-01-12', interval ${step} hour) hops(w)
  where r.t >= w + interval (${step - length}) hour and r.t < w + interval ${step} hour)`;
const WINDOW = `${TIME_SQL('"at"')}, windowStart, windowEnd`;

test('windows, the top of each interval and results across keys equal plain SQL, in pages too', async () => {
  const records = generate(3);
  const pipeline = await openPipeline([
    ...simple({ fields, table }),
    resource('StreamJob', 'keep', { source: 'events', table: 'kept' }),
    resource('ServingTable', 'kept', { key: ['k'], time: { column: 't' }, columns: ['j'] }),
  ]);
  await pipeline.process(records, { tuning: { segmentOffsets: 70 } });
  const perKey = `(select k, j, ${bucket(24)}, ${MEASURES_SQL} from r group by all)`;
  const cases = [
    [
      'window=30h&to=1970-01-02T00:10Z&groupBy=k',
      `select k, ${MEASURES_SQL} from r where t >= '1969-12-31 19:00' and t < '1970-01-02 01:00' group by all order by k`,
    ],
    [
      'window=12h&interval=3h&groupBy=k',
      `select k, ${WINDOW}, ${MEASURES_SQL} from ${hops(3, 12)} group by all order by t, k`,
    ],
    [
      'window=2h&interval=1h&where.k=a&orderBy=-t&from=1969-12-31T00:30Z&to=1970-01-02',
      `select k, j, ${WINDOW}, ${MEASURES_SQL} from ${hops(1, 2)}
       where k = 'a' and "at" >= '1969-12-31 00:30' and "at" < '1970-01-02' group by all order by t desc, j`,
    ],
    [
      'interval=1d&top=3&orderBy=-s',
      `from ${perKey} qualify row_number() over (partition by t order by s desc, k, j) <= 3 order by t, s desc, k, j`,
    ],
    [
      'window=1d&interval=6h&groupBy=k&top=2&orderBy=-c,-t',
      `from (select k, ${WINDOW}, ${MEASURES_SQL} from ${hops(6, 24)} group by all)
       qualify row_number() over (partition by t order by c desc, k) <= 2 order by t desc, c desc, k`,
    ],
    [
      'interval=1d&across=max&groupBy=j',
      `select j, t, max(c) c, max(cn) cn, max(s) s, max(sd::decimal(38, 2))::varchar sd, max(lo::decimal(38, 2))::varchar lo,
         max(hi) hi, max(mean) mean, max(latest) latest, count(*) as keys from ${perKey} group by all order by t, j`,
    ],
    [
      'interval=1d&across=avg',
      `select t, avg(c) as count, count(*) as keys from (select k, ${bucket(24)}, count(*) c from r group by all)
       group by all order by t`,
      'kept',
    ],
    [
      'window=90m&to=1970-01-01T05:10Z',
      `select k, ${TIME_SQL('t')}, j from r where r.t >= '1970-01-01 03:40' and r.t < '1970-01-01 05:10' order by t`,
      'kept',
    ],
  ];
  for (const [parameters, sql, name] of cases) {
    const expected = (await oracle(records, sql)).map((row) =>
      row.mean ? { ...row, mean: expect.closeTo(row.mean, 9) } : row,
    );
    expect(expected.length).toBeGreaterThan(1);
    expect(await pipeline.query(parameters, name), parameters).toEqual(expected);
    const limit = Math.ceil(expected.length / 4);
    expect(await pipeline.query(`${parameters}&limit=${limit}`, name), `${parameters} in pages`).toEqual(expected);
  }
});

test('a window slides with the clock, and the mean of decimals across keys stays decimal', async () => {
  const pipeline = await openPipeline(simple({ fields, table: { ...table, key: ['k'], measures: [measures[3]] } }));
  const at = (k, hours, d) => ({ k, t: new Date(hours * HOUR).toISOString(), d });
  await pipeline.process([
    at('a', 1, '0.10'),
    at('a', 2, '0.20'),
    at('b', 2, '0.01'),
    at('c', 2, '1'),
    at('a', 3, '5'),
  ]);
  const ask = async (hours, parameters) =>
    rowsOf(await new TableReader(pipeline, () => hours * HOUR).query('table', new URLSearchParams(parameters)));
  expect(await ask(2.9, 'window=2h&where.k=a')).toEqual([{ k: 'a', sd: '0.30' }]);
  expect(await ask(3, 'window=2h&where.k=a')).toEqual([{ k: 'a', sd: '5.20' }]);
  expect(await ask(2, 'window=2h&across=avg')).toEqual([{ sd: '0.436667', keys: 3 }]);
});

test('days follow the zone across a change of the clocks, in the stream, in a rebuild and in queries', async () => {
  const zoned = (interval) => ({ key: ['k'], time: { column: 't', interval, timeZone: 'Europe/Copenhagen' } });
  const counted = { measures: [measures[0]] };
  const pipeline = await openPipeline([
    ...simple({ fields, table: { ...zoned('1d'), ...counted } }),
    ...[
      ['hours', counted],
      ['kept', { columns: [] }],
    ].flatMap(([name, kind]) => [
      resource('StreamJob', name, { source: 'events', table: name }),
      resource('ServingTable', name, { ...zoned('1h'), ...kind }),
    ]),
  ]);
  const hourly = (start) =>
    Array.from({ length: 72 }, (_, at) => ({ k: 'a', t: new Date(Date.parse(start) + at * HOUR).toISOString() }));
  await pipeline.process([...hourly('2026-03-27T23:00Z'), ...hourly('2026-10-23T22:00Z'), { k: 'a', t: '9999-01-01' }]);
  const days = async (parameters, name?) =>
    (await pipeline.query(parameters, name)).map(({ t, c, count }) => `${t.slice(5, 13)} ${c ?? count}`);
  const expected = [
    '03-27T23 24',
    '03-28T23 23',
    '03-29T22 24',
    '03-30T22 1',
    '10-23T22 24',
    '10-24T22 25',
    '10-25T23 23',
  ];
  for (const name of ['table', 'hours', 'kept']) expect(await days('interval=1d', name)).toEqual(expected);
  await pipeline.runBatch();
  expect(await days('')).toEqual(expected);
  expect(await days('from=2026-10-25&to=2026-10-26')).toEqual(['10-24T22 25']);
  expect(await days('window=2d&interval=1d&from=2026-03-29&to=2026-03-31')).toEqual(['03-28T23 47', '03-29T22 47']);
  await expect(
    pipeline.apply(simple({ fields, table: { ...zoned('1d'), ...counted, time: { column: 't', interval: '1d' } } })),
  ).rejects.toThrow('time.timeZone');
});

test('bad windows and zones are refused, with the fix', async () => {
  const pipeline = await openPipeline(simple({ fields, table }));
  for (const [parameters, message] of [
    ['window=90m', "not a multiple of the table's own"],
    ['window=soon', 'not a duration'],
    ['window=3h&interval=2h', 'a multiple of interval'],
    ['window=3h&from=2026-01-01', 'add interval'],
    ['window=1000d&interval=1h', 'Take a longer interval'],
    ['window=999999d', 'too long'],
    ['top=3', 'such as orderBy=-latest'],
    ['top=0&orderBy=c', 'from 1 to 10000'],
    ['across=median', 'one of avg, min, max'],
  ]) {
    await expect(pipeline.query(parameters), parameters).rejects.toThrow(message);
  }
  const time = { column: 't', interval: '7h', timeZone: 'Europe/Copenhagn' };
  const { tables } = await resolve(simple({ fields, table: { ...table, time } }));
  expect(tables.get('table').problems.map(({ message }) => message)).toEqual([
    expect.stringContaining('Did you mean "Europe/Copenhagen"?'),
    expect.stringContaining('must divide a day'),
  ]);
});
