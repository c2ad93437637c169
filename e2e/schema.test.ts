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
const withFiles = (files: object) => callsSource({ http: undefined, files: { directory: { path: 'in' }, ...files } });
const withSocial = (social: object) => callsSource({ http: undefined, social });
const withFormat = (format: object) => callsSource({ format: { type: 'json', ...format } });
const withStep = (kind: string, step: object) => usageJob({ steps: [{ [kind]: { by: ['caller'], ...step } }] });
const withPattern = (part: object) =>
  withStep('pattern', { within: '1m', sequence: [{ name: 'a', where: 'true', ...part }] });
const withLookup = (column: object) =>
  usageJob({ lookups: [{ name: 'l', columns: [{ name: 'a', type: 'string', ...column }] }] });
const withPods = (podTemplate: object) => usageJob({ podTemplate });
const view = (spec: object) => resource('BatchView', 'usage', { table: 'usage', ...spec });

const LOWERED = 'partitions cannot be lowered';
const REFUSALS: [string, object][] = [
  ['a name has at most 52', callsSource({}, 'a'.repeat(53))],
  ['a name has at most 52', callsSource({}, 'with.dot')],
  ['a name has at most 52', resource('BatchView', '1st', { table: 'usage' })],
  ['give exactly one of http, files, kafka and social', callsSource({ http: undefined })],
  ['give exactly one of http, files, kafka and social', callsSource({ files: { directory: { path: 'in' } } })],
  ['give exactly one of directory, s3 and sftp', withFiles({ s3: { bucket: 'bucket' } })],
  ['give either poll or schedule', withFiles({ poll: '1s', schedule: '* * * * *' })],
  ['timeZone is only for a schedule', withFiles({ timeZone: 'UTC' })],
  ['give moveTo together with', withFiles({ moveTo: 'done' })],
  ['rules and backfill are only for x', withSocial({ service: 'bluesky', backfill: true })],
  ['hashtag and local are only for mastodon', withSocial({ service: 'bluesky', local: true })],
  ['dids is only for bluesky', withSocial({ service: 'x', dids: ['did:plc:abc'] })],
  ['x needs a secretName', withSocial({ service: 'x' })],
  ['bluesky takes no secretName', withSocial({ service: 'bluesky', secretName: 's' })],
  ['mastodon needs an endpoint', withSocial({ service: 'mastodon' })],
  ['separator, quoted and minFields are only', withFormat({ quoted: true })],
  ['minLength and recordLength are only', withFormat({ minLength: 1 })],
  ['header, skipPrefixes and decimalSeparator are only', withFormat({ header: true })],
  ['schema is only for the avro format', withFormat({ schema: '{}' })],
  ['recordElement is only for the xml format', withFormat({ recordElement: 'a' })],
  ['records and wrapper are only', withFormat({ wrapper: '1' })],
  ['the xml format needs recordElement', withFormat({ type: 'xml' })],
  ['encoding is only for formats of text', withFormat({ type: 'ber', encoding: 'utf-8' })],
  ['pseudonym is only for string fields', withField({ type: 'integer', pseudonym: { secretName: 's', key: 'k' } })],
  ['delta needs counters or rates', withStep('delta', {})],
  ['uptime is only for counters', withStep('delta', { uptime: 'a' })],
  ['give a counter either max or bits', withStep('delta', { counters: [{ column: 'a', max: 9, bits: 8 }] })],
  ['maxRate needs max or bits', withStep('delta', { counters: [{ column: 'a', maxRate: 9 }] })],
  ['give either times, or min and max', withPattern({ times: 2, min: 1 })],
  ['min cannot be above max', withPattern({ min: 3, max: 2 })],
  ['only count works without a column', withStep('session', { gap: '1m', measures: [{ name: 'a', function: 'sum' }] })],
  ['give exactly one of csv and configMap', withLookup({})],
  ['scale is only for decimal columns', withLookup({ scale: 2 })],
  ['minReplicas cannot exceed maxReplicas', usageJob({ autoscaling: { minReplicas: 3, maxReplicas: 2 } })],
  ['give exactly one of above and below', usageTable({ alerts: [{ name: 'a' }] })],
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
  ['engine: spark is only for a view with sql', view({ engine: 'spark' })],
  ['parallelism is only for a view without sql', view({ sql: 'select 1', parallelism: 2 })],
  ['a view with sql cannot have recompute: none', view({ sql: 'select 1', recompute: 'none' })],
  ['give exactly one of directory and s3', view({ export: { format: 'csv' } })],
  ['unknown field "spec.podTemplate.hostNetwork"', withPods({ hostNetwork: true })],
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
  expect(table).toMatch(/^NAME +READY +REASON +DESIRED +PODS +RATE +FORMAT +PARTITIONS +ARCHIVE +AGE\n/);
  expect(table).toMatch(/calls +True +Running +0 +0 +0? +delimited +6 +NotInstalled /);
  expect(await namespace.names('isrc,sjob,stbl,bview')).toEqual(await namespace.names('headrace'));
});
