/** A pipeline with all four kinds and an archive: what Prometheus sees of it, and what its deletion leaves. */
import { readFileSync } from 'node:fs';
import { expect, inject, test } from 'vitest';
import { parse } from 'yaml';
import { CHART } from './cluster/chart.ts';
import { run } from './cluster/cluster.ts';
import { startPrometheus } from './monitoring.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';
import {
  callsSource,
  csvOf,
  expectedUsage,
  generateCalls,
  readUsage,
  resource,
  usageJob,
  usageTable,
} from './pipelines.ts';
import { cacheFolder } from './services/cache.ts';

const cluster = inject('cluster');
const namespace = useNamespace({ claimName: 'files', values: { archive: { claimName: 'files' } } });
const calls = generateCalls(1, 500);

const pipeline = (common: object = {}) => [
  callsSource(common),
  usageJob(common),
  usageTable(common),
  resource('BatchView', 'usage', {
    ...{ table: 'usage', schedule: '* * * * *', ...common },
    export: { format: 'csv', directory: { claimName: 'files', path: 'out' } },
  }),
];
const files = async () => (await namespace.exec(['find', '/claim', '-type', 'f'])).split('\n').filter(Boolean);

test('a view runs on its schedule', async () => {
  await namespace.apply(...pipeline());
  await namespace.ready();
  await namespace.send('calls', csvOf(calls));
  await expect.poll(async () => (await namespace.get('batchview/usage')).status.active, EVENTUALLY).toBeGreaterThan(0);
  expect((await namespace.names('jobs'))[0]).toMatch(/^job.batch\/usage-\d+$/);
  await namespace.patch('batchview/usage', { spec: { suspend: true } });
  await expect.poll(files, EVENTUALLY).toContain('/claim/out/usage.csv');
});

test.runIf(cluster.node)('the alert rules pass their promtool tests', async () => {
  expect(await run([cacheFolder('bin/promtool'), 'test', 'rules', 'e2e/alert-cases.yaml'])).toContain('SUCCESS');
});

test.runIf(cluster.node)('every query of the Grafana dashboard, and every metric of a rule, has data', async () => {
  const query = await startPrometheus(namespace);
  const { panels } = JSON.parse(readFileSync(`${CHART}/monitoring/dashboard.json`, 'utf8'));
  const { groups } = parse(readFileSync(`${CHART}/monitoring/alerts.yaml`, 'utf8'));
  const expressions: string[] = [
    ...panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => expr)),
    ...new Set(groups[0].rules.flatMap(({ expr }) => expr.match(/headrace_\w+/g))),
  ].map((expression) => expression.replaceAll('$namespace', namespace.name).replaceAll('$__rate_interval', '1m'));
  const withoutData = async () => {
    const more = generateCalls(calls.length, 10);
    await namespace.send('calls', csvOf(more));
    calls.push(...more);
    for (const expression of [...expressions]) {
      if ((await query(expression)).some(({ value }) => Number.isFinite(Number(value[1])))) {
        expressions.splice(expressions.indexOf(expression), 1);
      }
    }
    return expressions;
  };
  await expect.poll(withoutData, EVENTUALLY).toEqual([]);
  const done = async () => Number((await query('headrace_stream_records_total'))[0]!.value[1]);
  await expect.poll(done, EVENTUALLY).toBe(calls.length);
});

test('resources that are deleted and applied again find their data', async () => {
  await namespace.kubectl(['delete', 'headrace', '--all', '--cascade=foreground']);
  await expect.poll(files, EVENTUALLY).toContainEqual(expect.stringMatching(/\/calls\/date=.*\.parquet$/));
  const [source, job, table, view] = pipeline({ deletionPolicy: 'Delete' });
  await namespace.apply(source, job, table, { ...view, spec: { ...view.spec, schedule: undefined } });
  await namespace.ready();
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(expectedUsage(calls));
});

test('with deletionPolicy: Delete nothing is left, and the names are free for other shapes', async () => {
  await namespace.kubectl(['delete', 'headrace', '--all', '--timeout=4m']);
  expect(await files()).toEqual([]);
  await expect
    .poll(() => namespace.events('usage', 'DataDeleted', 'DataLeft'), EVENTUALLY)
    .toEqual(Array(3).fill('DataDeleted: Its data was deleted.'));

  const table = usageTable({ key: ['callee'], time: undefined, measures: [{ name: 'calls', function: 'count' }] });
  await namespace.apply(callsSource({ partitions: 1, archive: { enabled: false } }), usageJob({ steps: [] }), table);
  await namespace.ready();
  await namespace.send('calls', 'timestamp,caller,callee,duration\n1,a,b,2\n');
  await expect.poll(() => namespace.rows('usage', ''), EVENTUALLY).toEqual([{ callee: 'b', calls: 1 }]);
});
