import { describe, expect, test } from 'vitest';
import { resolve, resource, simple } from '../../test/support/pipeline.ts';
import { describeProblem } from '../crds/problem.ts';

const fields = [
  { name: 'caller', type: 'string' },
  { name: 'n', type: 'integer' },
  { name: 'started', type: 'timestamp' },
];
const table = { key: ['caller'], measures: [{ name: 'calls', function: 'count' }] };
const words = (outcome) => outcome.problems?.map(describeProblem).join('\n');
const job = async (parts) => (await resolve(simple({ fields, table, ...parts }))).jobs.get('job');

describe('a step is refused', () => {
  test.each([
    ['select calller from input', 'no column "calller" in source events. Did you mean "caller"?'],
    ['selec caller from input', 'syntax error at or near'],
    ['select caller from inptu', 'no table "inptu". Did you mean "input"?'],
    ['select 1; select 2', 'exactly one SELECT'],
    ['drop table input', 'exactly one SELECT'],
    ["select 'a' as caller", 'does not read input'],
    ['select lowr(caller) as caller from input', 'lowr does not exist'],
    ['select *, lower(caller) as caller from input', 'two columns named "caller"'],
    ['select caller, count(*) from input group by 1', 'GROUP BY works across rows'],
    ['select max(caller) as caller from input', 'max() works across rows'],
    ['select geomean(n) as caller from input', 'geomean() works across rows'],
    ['select distinct caller from input', 'DISTINCT works across rows'],
    ['select caller from input limit 5', 'LIMIT works across rows'],
    ['select caller from input using sample 10%', 'SAMPLE works across rows'],
    ['select caller, lag(n) over () from input', 'lag() OVER works across rows'],
    ['select a.caller from input a join input b using (n)', 'Joining input to itself'],
    ['select caller from input where n in (select n from input)', 'A subquery over input'],
    ['select caller from input right join (values (1)) v(n) using (n)', 'This join'],
    ['select caller from input positional join range(3)', 'This join'],
    ['select caller from input union select caller from input', 'Only UNION ALL'],
    ["select caller from input union all select 'x'", 'each side of UNION ALL'],
    ['with recursive r(caller) as (select caller from input union all from r) from r', 'cannot be recursive'],
    ['select caller from input where random() < 0.5', 'random() can give another value'],
    ['select caller from input where started < now()', 'now() can give another value'],
    ['select caller from input where started < current_date', 'current_date can give another value'],
    ['select caller, age(started) from input', 'age() can give another value'],
    ['select caller, [uuid() for x in [1]] as l from input', 'uuid() can give another value'],
    ['select to_json(i)::varchar as caller from input i', 'the whole row i'],
    ['select caller, __position from input', 'no column "__position"'],
    ["select caller from input, read_csv('records.csv')", 'cannot read from read_csv()'],
    ["select caller from input, 'records.csv'", 'no table "records.csv"'],
    ['select caller from main.records', 'no table "main.records"'],
  ])('%s', async (sql, message) => {
    const outcome = await job({ sql });
    expect(outcome.state).toBe('invalid');
    expect(words(outcome)).toContain('StreamJob job: spec.steps[0].sql: ');
    expect(words(outcome)).toContain(message);
  });
});

test('a problem has the line within its step', async () => {
  const { problems } = await job({ sql: ['select * from input', 'select caller,\n  -- é\n  nn\nfrom input'] });
  expect(problems).toMatchObject([
    { path: ['spec', 'steps', 1, 'sql'], line: 2, message: expect.stringContaining('in the step before') },
  ]);
  expect((await job({ sql: 'select caller\nfrom input\nwhere random() > 0' })).problems[0].line).toBe(2);
});

test('a table that does not fit its job holds both back', async () => {
  const unfit = {
    key: ['caler'],
    time: { column: 'n', interval: '1h' },
    measures: [{ name: 's', function: 'sum', column: 'caller' }],
  };
  const { jobs, tables } = await resolve(simple({ fields, table: unfit }));
  expect(words(jobs.get('job')).split('\n')).toEqual([
    'ServingTable table: spec.key[0]: no column "caler" in the output of StreamJob job. Did you mean "caller"?',
    expect.stringContaining('spec.time.column: StreamJob job gives n as integer, but the time takes: timestamp'),
    expect.stringContaining('spec.measures[0].column: StreamJob job gives caller as string, but sum takes'),
  ]);
  expect(tables.get('table')).toEqual(jobs.get('job'));
});

test('a job waits for what is missing, and two jobs must agree on types', async () => {
  const [source, first, served] = simple({ fields, table });
  expect((await resolve([first, served])).jobs.get('job')).toMatchObject({
    state: 'waiting',
    problems: [{ path: ['spec', 'source'] }],
  });
  const second = resource('StreamJob', 'other', {
    source: 'events',
    table: 'table',
    steps: [{ sql: 'select n as caller from input' }],
  });
  expect(words((await resolve([source, second, first, served])).jobs.get('other'))).toContain(
    'gives caller as integer, but StreamJob job',
  );
});

test.each([
  [{ key: 'caler' }, 'spec.key: no field "caler". Did you mean "caller"?'],
  [{ eventTime: 'n' }, 'n has the type integer, not timestamp'],
  [{ timeZone: 'Europe/Copenhagn' }, 'Did you mean "Europe/Copenhagen"?'],
  [{ format: { type: 'json', encoding: 'klingon' } }, 'no encoding "klingon"'],
  [{ fields: [...fields, { name: 'CALLER', type: 'string' }] }, 'spec.fields[3].name: the name "CALLER" is used twice'],
  [{ fields: [{ name: 't', type: 'timestamp', format: 'yyyy-MM-dd' }] }, 'a pattern such as %Y'],
  [
    { fields: [{ name: 't', type: 'timestamp', format: '%Y %Q' }] },
    'spec.fields[0].format: Failed to parse format specifier',
  ],
  [{ fields: [{ name: 't', type: 'string', index: 1 }] }, 'index is only for the delimited format'],
])('a source with %j is refused', async (source, message) => {
  expect(words((await resolve(simple({ fields, table, source }))).sources.get('events'))).toContain(message);
});

test.each([
  [{ schedule: '0 25 * * *' }, 'invalid', 'spec.schedule: "25" is not a'],
  [{ timeZone: 'europe/copenhagen' }, 'invalid', 'Did you mean "Europe/Copenhagen"?'],
  [{ table: 'table' }, 'invalid', 'BatchView first already rebuilds table'],
  [{ dependsOn: ['third'] }, 'invalid', 'these views wait for each other: second → third → second.'],
  [{ dependsOn: ['frist'] }, 'waiting', 'no BatchView "frist". Did you mean "first"?'],
  [{ sql: 'select caller from evnts' }, 'waiting', 'no source "evnts". Did you mean "events"?'],
  [{ sql: 'select calller from events' }, 'invalid', 'no column "calller" in source events. Did you mean "caller"?'],
  [{ sql: "select * from read_csv('x.csv')" }, 'invalid', 'cannot read from read_csv()'],
  [{ sql: 'select n from events' }, 'invalid', 'no column "caller" in the output of BatchView second'],
  [{ sql: 'from events', table: 'table' }, 'invalid', 'StreamJob job feeds table'],
])('a view with %j is refused', async (spec, state, message) => {
  const { views } = await resolve([
    ...simple({ fields, table }),
    ...['own', 'last'].map((name) => resource('ServingTable', name, table)),
    resource('BatchView', 'first', { table: 'table' }),
    resource('BatchView', 'second', { table: 'own', ...spec }),
    resource('BatchView', 'third', { table: 'last', dependsOn: ['second'] }),
  ]);
  expect([views.get('second').state, words(views.get('second'))]).toEqual([state, expect.stringContaining(message)]);
});
