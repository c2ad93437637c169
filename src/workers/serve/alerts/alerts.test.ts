import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { fields, measures } from '../../../../test/support/oracle.ts';
import { openPipeline, resolve, simple } from '../../../../test/support/pipeline.ts';
import { Meters } from '../../meters.ts';
import { TableReader } from '../table-reader.ts';
import { listAlerts } from './list.ts';
import { TableAlerts } from './table-alerts.ts';
import { isAllowed, readAllowedWebhooks } from './webhook.ts';

const START = Date.UTC(2026, 2, 1, 12);
const SECOND = 1000;
const timed = { key: ['k', 'j'], time: { column: 't', interval: '1m' } };
const summed = { ...timed, measures: [measures[0], measures[2], measures[5]] };
const some = (count, values, second = 0) =>
  Array(count).fill({ ...values, t: new Date(START + second * SECOND).toISOString() });

/** Answers with the given statuses in turn, and then with 200. */
async function receiver(...statuses) {
  const calls = [];
  const server = createServer(async (request, response) => {
    calls.push({ path: request.url, key: request.headers['idempotency-key'], body: await json(request) });
    response.writeHead(statuses.shift() ?? 200, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { calls, url: `http://127.0.0.1:${server.address().port}` };
}

/** Three replicas, which all take a turn at once whenever the clock is set. */
async function start(table, prefixes = []) {
  const pipeline = await openPipeline(simple({ fields, table }));
  const allowed = readAllowedWebhooks(prefixes);
  const context = { ...pipeline, meters: new Meters() };
  let clock = START;
  const now = () => clock;
  const replicas = [1, 2, 3].map(
    () => new TableAlerts({ context, reader: new TableReader(context, now), allowed, now }, 'table'),
  );
  const at = async (second) => {
    clock = START + second * SECOND;
    await Promise.all(replicas.map((replica) => replica.evaluate()));
    await Promise.all(replicas.map((replica) => replica.deliver()));
    return listAlerts(pipeline.store, allowed, clock);
  };
  return { pipeline, at, metrics: () => context.meters.registry.metrics() };
}

test('a ratio is pending, fires and resolves, and each change is sent once, after retries', async () => {
  const { calls, url } = await receiver(503, 429);
  const alert = {
    name: 'failures',
    where: { k: ['failed', 'lost'] },
    dividedBy: { atLeast: 10 },
    by: ['j'],
    window: '5m',
    above: 0.2,
    for: '30s',
    summary: 'Too many fail.',
    labels: { severity: 'page' },
    webhook: `${url}/hooks/secret`,
  };
  const { pipeline, at, metrics } = await start({ ...timed, columns: [], alerts: [alert] }, [`${url}/hooks`]);
  await pipeline.process([
    ...[some(2, { k: 'failed', j: 1 }), some(1, { k: 'lost', j: 1 }), some(9, { k: 'ok', j: 1 })].flat(),
    ...[some(2, { k: 'failed', j: 2 }), some(8, { k: 'ok', j: 2 }), some(9, { k: 'failed', j: 3 })].flat(),
  ]);
  expect(await at(0)).toMatchObject([
    { state: 'pending', value: 0.25, groups: [{ labels: { j: '1' }, firedAt: null }] },
  ]);
  expect([(await at(20))[0].state, calls]).toEqual(['pending', []]);
  const [firing] = await at(30);
  expect(firing).toMatchObject({ state: 'firing', webhook: { waiting: 1, error: 'The webhook answered 503.' } });
  expect(JSON.stringify(firing)).not.toContain('secret');
  expect(await metrics()).toContain('headrace_alert_firing{table="table",alert="failures"} 1');
  await at(30.5);
  expect(calls).toHaveLength(1);
  for (const second of [31, 33, 60, 120]) await at(second);
  expect([calls.length, new Set(calls.map(({ key }) => key)).size]).toEqual([3, 1]);
  const labels = { alertname: 'failures', table: 'table', severity: 'page', j: '1' };
  expect(calls[2].body).toMatchObject({
    version: '4',
    status: 'firing',
    commonLabels: labels,
    alerts: [
      {
        status: 'firing',
        labels,
        annotations: { summary: 'Too many fail.', value: '0.25' },
        startsAt: '2026-03-01T12:00:30.000Z',
        endsAt: '0001-01-01T00:00:00Z',
      },
    ],
  });
  expect(await at(301)).toMatchObject([{ state: 'ok', webhook: { waiting: 0, error: null } }]);
  const { fingerprint } = calls[2].body.alerts[0];
  expect(calls.slice(3).map(({ body }) => body)).toMatchObject([
    { status: 'resolved', alerts: [{ status: 'resolved', fingerprint, endsAt: '2026-03-01T12:05:01.000Z' }] },
  ]);
});

test('below waits for whole buckets and fires on silence, a break starts the wait again, and a fault shows', async () => {
  const alerts = [
    { name: 'quiet', measure: 'c', window: '1m', below: 2 },
    { name: 'large', measure: 's', window: '1m', above: 10, for: '50s' },
    { name: 'text', measure: 'hi', window: '1m', above: 0 },
  ];
  const { pipeline, at, metrics } = await start({ ...summed, alerts });
  await pipeline.process([...some(2, { k: 'a', n: 6 }), ...some(2, { k: 'a', n: 6 }, 120)]);
  const states = async (second) => (await at(second)).map(({ state }) => state).join();
  expect(await states(30)).toBe('firing,pending,unknown');
  expect(await states(61)).toBe('ok,ok,ok');
  expect(await states(121)).toBe('firing,pending,unknown');
  expect(await states(171)).toBe('firing,firing,unknown');
  expect((await at(171))[2].error).toContain('Watch one that is a number');
  expect((await listAlerts(pipeline.store, [], START + 600 * SECOND))[0]).toMatchObject({ state: 'unknown' });
  await pipeline.apply(simple({ fields, table: summed }));
  expect([await at(172), await metrics()]).toEqual([[], expect.not.stringContaining('alert="')]);
});

test('a webhook is called only where it is allowed, and a redirect is not followed', async () => {
  const { calls, url } = await receiver(307);
  const alerts = ['allowed', 'other'].map((name) => ({
    name,
    measure: 'c',
    window: '1m',
    above: 0,
    webhook: `${url}/${name}`,
  }));
  const { pipeline, at } = await start({ ...summed, alerts }, [`${url}/allowed`]);
  await pipeline.process(some(1, { k: 'a' }));
  await at(0);
  expect((await at(10)).map(({ webhook }) => webhook)).toMatchObject([
    { waiting: 0, error: expect.stringContaining('Redirects are not followed') },
    { waiting: 0, error: expect.stringContaining('alerts.allowedWebhooks') },
  ]);
  expect(calls.map(({ path }) => path)).toEqual(['/allowed']);
});

test('a prefix is matched by origin and by whole segments', () => {
  const allowed = readAllowedWebhooks(['https://hooks.example/team', 'http://relay.example:9000']);
  const yes = ['https://HOOKS.example:443/team', 'https://hooks.example/team/a?b=%2f', 'http://relay.example:9000/x'];
  const no = [
    ...['s', '/../admin', '/%2e%2e/admin', '/..%2fadmin', '/..;/admin', '\\..\\admin'].map(
      (end) => `https://hooks.example/team${end}`,
    ),
    ...['http://hooks.example/team', 'https://hooks.example.evil.example/team', 'http://relay.example:9001/'],
    'https://hooks.example@evil.example/team',
  ];
  expect([...yes, ...no].filter((url) => isAllowed(url, allowed))).toEqual(yes);
  expect(isAllowed(yes[0], [])).toBe(false);
  for (const bad of ['hooks.example', 'ftp://a.example', 'https://u:p@a.example', 'https://a.example/?x']) {
    expect(() => readAllowedWebhooks([bad])).toThrow('not the start of a URL');
  }
});

test('an alert that does not fit its table is refused, with the fix', async () => {
  const alerts = [
    { name: 'a', measure: 'ss', where: { kk: ['x'] }, window: '90s', above: 1, webhook: 'file:///x' },
    { name: 'a', by: ['k'], labels: { k: 'x' }, below: 1 },
  ];
  const { tables } = await resolve(simple({ fields, table: { ...summed, alerts } }));
  expect(tables.get('table').problems.map(({ path, message }) => `${path.slice(2).join('.')}: ${message}`)).toEqual(
    [
      '0.measure: no measure "ss"',
      '0.where.kk: no column "kk"',
      '0.window: it must be a multiple',
      '0.webhook: it must be an http',
      '1: give the measure to watch: c, s, hi',
      '1: the table has a time, so give a window',
      '1.labels.k: this label is set already',
      '1.name: the name "a" is used twice',
    ].map((start) => expect.stringContaining(start)),
  );
  expect(() => simple({ fields, table: { ...summed, alerts: [{ name: 'a' }] } })).toThrow(
    'exactly one of above and below',
  );
});
