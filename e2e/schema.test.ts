/** What the API server does with the CRDs alone. */
import { expect, test } from 'vitest';
import { resourceSchema, type Schema } from '../src/crds/definition.ts';
import { KINDS } from '../src/crds/kinds.ts';
import { useNamespace } from './namespace.ts';
import { callsSource, resource, usageJob, usageTable } from './pipelines.ts';

const namespace = useNamespace();
const dryRun = (object: object) =>
  namespace.kubectl(['apply', '--dry-run=server', '--output=json', '--filename=-'], JSON.stringify(object));
const withField = (field: object) => callsSource({ fields: [{ name: 'a', type: 'string', ...field }] });
const withPods = (podTemplate: object) => usageJob({ podTemplate });
const view = (spec: object) => resource('BatchView', 'usage', { table: 'usage', ...spec });

const LOWERED = 'partitions cannot be lowered';
const REFUSALS: [string, object][] = [
  ['a name has at most 52', callsSource({}, 'a'.repeat(53))],
  ['a name has at most 52', callsSource({}, 'with.dot')],
  ['a name has at most 52', resource('BatchView', '1st', { table: 'usage' })],
  ['give exactly one of http, files, kafka and social', callsSource({ http: undefined })],
  ['give exactly one of http, files, kafka and social', callsSource({ files: { directory: { path: 'in' } } })],
  ['separator, header, quoted and minFields are only', callsSource({ format: { type: 'json', header: true } })],
  ['give a field either from or index', withField({ from: 'b', index: 0 })],
  ['format is only for timestamp fields', withField({ format: 'epochSeconds' })],
  ['scale is only for decimal fields', withField({ scale: 2 })],
  ['a step is exactly one of', usageJob({ steps: [{}] })],
  ['labels under headrace.dev/', withPods({ labels: { 'headrace.dev/role': 'serve' } })],
  ['annotations under headrace.dev/', withPods({ annotations: { 'headrace.dev/tokens': 'a' } })],
  [
    'annotations cannot change the AppArmor profile',
    withPods({ annotations: { 'container.apparmor.security.beta.kubernetes.io/stream': 'unconfined' } }),
  ],
  ['give exactly one of measures and columns', usageTable({ columns: [] })],
  ['only count works without a column', usageTable({ measures: [{ name: 'a', function: 'sum' }] })],
  ['id is only for a table with columns', usageTable({ id: 'callee' })],
  ['a table with measures needs time.interval', usageTable({ time: { column: 'started' } })],
  ['retention needs time', usageTable({ time: undefined, retention: '1d' })],
  ['storage.range needs time', usageTable({ time: undefined, storage: { range: '1d' } })],
  ['parallelism is only for a view without sql', view({ sql: 'select 1', parallelism: 2 })],
  ['a view with sql cannot have recompute: none', view({ sql: 'select 1', recompute: 'none' })],
  ['give exactly one of directory and s3', view({ export: { format: 'csv' } })],
  ['unknown field "spec.podTemplate.volumes"', withPods({ volumes: [] })],
];

function ruleMessages(schema: Schema): string[] {
  const inner = [...Object.values(schema.properties ?? {}), ...(schema.items ? [schema.items] : [])];
  return [...(schema['x-kubernetes-validations'] ?? []).map(({ message }) => message), ...inner.flatMap(ruleMessages)];
}

test.each(REFUSALS)('refuses with: %s', async (words, object) => {
  await expect(dryRun(object)).rejects.toThrow(words);
});

test('partitions can be raised, and not lowered', async () => {
  await namespace.apply(callsSource({ partitions: 6, replicas: 0 }));
  await expect(dryRun(callsSource({ partitions: 5 }))).rejects.toThrow(LOWERED);
  expect(JSON.parse(await dryRun(callsSource({ partitions: 7 }))).spec.partitions).toBe(7);
});

test('every rule has a case here', () => {
  const covered = [LOWERED, ...REFUSALS.map(([words]) => words)];
  const messages = KINDS.flatMap((kind) => ruleMessages(resourceSchema(kind)));
  expect(messages.filter((message) => !covered.some((words) => message.startsWith(words)))).toEqual([]);
});

test('fills in the defaults', async () => {
  const { spec } = JSON.parse(await dryRun(callsSource({}, 'other')));
  expect(spec).toMatchObject({ partitions: 4, replicas: 1, retention: '7d', timeZone: 'UTC' });
});

test('the longest name works', async () => {
  await namespace.apply(callsSource({}, 'a'.repeat(52)));
  await namespace.ready();
});

test('kubectl explain describes a field', async () => {
  const explain = () => namespace.kubectl(['explain', 'streamjob.spec.steps.sql']);
  expect(await explain()).toContain('A DuckDB SELECT');
});

test('kubectl get knows the category, the short names and the columns', async () => {
  const table = await namespace.kubectl(['get', 'headrace']);
  expect(table).toMatch(/^NAME +READY +REASON +DESIRED +PODS +FORMAT +PARTITIONS +ARCHIVE +AGE\n/);
  expect(table).toMatch(/calls +True +Running +0 +0 +delimited +6 +NotInstalled /);
  expect(await namespace.names('isrc,sjob,stbl,bview')).toEqual(await namespace.names('headrace'));
});
