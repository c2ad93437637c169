import { expect, test } from 'vitest';
import { FIELDS } from '../../../test/steps/models.ts';
import { keeping, resourcesOf } from '../../../test/steps/rig.ts';
import { resolve, resource } from '../../../test/support/pipeline.ts';
import { describeProblem } from '../../crds/problem.ts';
import { configMapsOf } from '../resolve-lookups.ts';

const table = keeping();
const dedupe = (...by) => ({ dedupe: { by, within: '1m' } });
const pattern = (...sequence) => ({ pattern: { by: ['k'], within: '1m', sequence } });
const problemOf = (outcome) => outcome.problems?.map(describeProblem).join('\n') ?? 'ready';
const jobOf = async (settings, configMaps) =>
  (await resolve(resourcesOf({ table, ...settings }), configMaps)).jobs.get('job');

test.each([
  [[dedupe('s')], 'spec.steps[0].dedupe.by: by must include k, the key of IngestSource events'],
  [[dedupe('s')], 'Add k to by, or set key: s on the source.'],
  [[dedupe('kk')], 'spec.steps[0].dedupe.by[0]: no column "kk" in this step\'s input. Did you mean "k"?'],
  [[{ sql: 'select k from input' }, dedupe('k')], 'gives no column t. Keep it, or name another in time.'],
  [[{ delta: { by: ['k'], counters: [{ column: 's' }] } }], 's is string, but must be one of: integer, decimal'],
  [[{ delta: { by: ['k'], counters: [{ column: 'n' }], rates: ['n'] } }], 'n is used twice'],
  [[{ session: { by: ['k'], gap: '1m', measures: [{ name: 'T', function: 'count' }] } }], 'two columns named "T"'],
  [[pattern({ name: 'a', where: 'nn > 1' })], 'pattern.sequence[0].where: no column "nn"'],
  [[pattern({ name: 'a', where: 'random() > 1' })], 'random() can give another value'],
  [[pattern({ name: 'a', where: 'true) or (true' })], 'syntax error'],
  [[pattern({ name: 'a', where: 'true', absent: true })], 'cannot start with an absent element'],
  [[pattern({ name: 'a', where: 'true', min: 0 })], 'the first element needs a min of at least 1'],
])('%j is refused', async (steps, message) => {
  expect(problemOf(await jobOf({ steps }))).toContain(message);
});

test.each([
  ['select * from input', true],
  ['select i.k, t from input i, unnest([1, 2])', true],
  ['with a as (select k as x, t from input) select x as k, t from (from a)', true],
  ['select * rename (k as x, s as k) from input', false],
  ['select s as k, t from input', false],
  ['select lower(k) as k, t from input', false],
  ['select * replace (s as k) from input', false],
  ['select * exclude (i.k), s as k from input i', false],
  ['select k, t, s from input union all select k, t, k from input', true],
  ['select k, t, s from input union all select s, t, k from input', false],
  ['select k, t from (select s, t from input) renamed(k, t)', false],
  ["select v.k, t from input, (values ('x')) v(k)", false],
])('after "%s", k is the key: %s', async (sql, isKey) => {
  const problem = problemOf(await jobOf({ steps: [{ sql }, dedupe('k')] }));
  expect(problem).toContain(isKey ? 'ready' : 'by must include k');
});

test.each([
  [{ key: undefined }, 'Set key: k on it.'],
  [{ eventTime: undefined }, 'an eventTime'],
  [{ key: 't' }, 'a string or an integer'],
  [{ http: undefined, kafka: { topic: 'theirs' } }, 'Set kafka.copy: true'],
])('a source with %j cannot feed a stateful step', async (source, message) => {
  expect(problemOf(await jobOf({ steps: [dedupe('k')], source }))).toContain(message);
});

test('a view over a stateful step cannot recompute a recent span alone', async () => {
  const view = resource('BatchView', 'view', { table: 'table', recompute: '1d' });
  const { views } = await resolve([...resourcesOf({ steps: [dedupe('k')], table }), view]);
  expect(problemOf(views.get('view'))).toContain('Use all or none.');
});

const columns = [FIELDS[3], { name: 'a', type: 'timestamp' }, { name: 'b', type: 'timestamp' }];
const period = { key: ['s'], period: { from: 'a', to: 'b' } };

test.each([
  [{ csv: 's,a\nx,\n' }, 'the header has no column "b"'],
  [{ csv: 's,a,b\nx,,,\n' }, 'not CSV with a header'],
  [{ csv: 's,a,b\nx,,\ny,soon,\n' }, 'row 2, column a: "soon"'],
  [{ csv: 's,a,b\nx,,\ny,,\nx,,\n', key: ['s'] }, 'rows 1 and 3 have the same s'],
  [{ csv: 's,a,b\nx,2026-02-01,\nx,,2026-02-02\n', ...period }, 'their periods overlap'],
  [{ csv: 's,a,b\nx,2026-02-01,2026-02-01\n', ...period }, 'a must be before b'],
  [{ csv: '\ufeffb, s ,a\r\n\r\n2026-02-01,"x,\n""y",\r\n', ...period }, 'ready'],
  [{ csv: 's,a,b', prefix: 's' }, 'ready'],
  [{ csv: 's,a,b', prefix: 'a' }, 'a must be a string'],
  [{ csv: 's,a,b', name: 'Input' }, 'reserved'],
])('the lookup %j is: %s', async (lookup, message) => {
  expect(problemOf(await jobOf({ steps: [], lookups: [{ name: 'places', columns, ...lookup }] }))).toContain(message);
});

test('a job waits for its ConfigMap, and longest_prefix must name a lookup with a prefix', async () => {
  const lookups = [{ name: 'places', columns, configMap: { name: 'maps', key: 'places.csv' } }];
  expect(configMapsOf(resourcesOf({ steps: [], lookups, table })[1])).toEqual(['maps']);
  expect(await jobOf({ steps: [], lookups })).toMatchObject({ state: 'waiting' });
  const configMaps = new Map([['maps', { 'places.csv': 's,a,b\nx,,\n' }]]);
  expect((await jobOf({ steps: [], lookups }, configMaps)).plan.revision.lookups[0].rows).toEqual([['x', null, null]]);
  const steps = [{ sql: "select k, t, longest_prefix(s, 'places') as p from input" }];
  expect(problemOf(await jobOf({ steps, lookups }, configMaps))).toContain('no lookup "places" with a prefix');
});

test.each(['S;B;A\nx,y;;\n;;\n', 's\ta\tb\nx,y\t\t\n', '\n s , a, b\r"x,y",,\r , , \r'])(
  'the lookup %j has one row',
  async (csv) => {
    const { plan } = await jobOf({ steps: [], lookups: [{ name: 'places', columns, csv }] });
    expect(plan.revision.lookups[0].rows).toEqual([['x,y', null, null]]);
  },
);
