import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { commandIn, scratch } from '../support/command.ts';
import { PATIENTLY } from '../support/pipeline.ts';
import { sample } from '../support/samples.ts';
import { HEADER, TOTALS, USAGE } from './usage.ts';

const SMS = `
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata: {name: sms}
spec:
  http: {}
  format: {type: delimited}
  fields:
    - {name: sent, from: timestamp, type: timestamp, format: epochSeconds}
    - {name: sender, type: string}
    - {name: recipient, type: string}
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata: {name: sms}
spec: {source: sms, table: sms}
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata: {name: sms}
spec: {key: [sender], time: {column: sent}, columns: [recipient]}
`;

test("the Copenhagen study's calls and messages give their known figures, however often they are fed", async (context) => {
  const inputs = ['calls', 'sms'].flatMap((name) => [
    '--input',
    `${name}=${sample(`cdr-text/copenhagen_${name}.csv`, context)}`,
  ]);
  const { run, rows } = commandIn(scratch({ 'usage.yaml': USAGE, 'sms.yaml': SMS }));
  for (let pass = 0; pass < 2; pass++) await run('run . --once', ...inputs);
  expect(await rows(TOTALS)).toEqual([{ calls: 3600, seconds: 204813 }]);
  expect(await rows('query usage --interval all --order-by=-calls --limit 3')).toMatchObject([
    { caller: '289', calls: 94 },
    { caller: '21', calls: 68 },
    { caller: '578', calls: 67 },
  ]);
  expect(await rows('query sms')).toHaveLength(24333);
  expect(await rows('query sms --where sender=617')).toHaveLength(1585);
});

test('a bad record is a dead letter with its file, line and reason, and text stays text in every output', async () => {
  const calls = `${HEADER}60,007,1,5\n61,007,1,soon\n62,=cmd(),1,-1\n63,\x1b[2J語,1,9007199254740993\n`;
  const { run, rows } = commandIn(scratch({ 'usage.yaml': USAGE, 'calls.csv.gz': gzipSync(calls) }));
  expect(await run('run usage.yaml --input calls=calls.csv.gz --once')).toMatch(/StreamJob +usage +0 +1 /);
  expect(await rows('dead-letters list calls')).toMatchObject([
    {
      origin: expect.stringMatching(/calls\.csv\.gz$/),
      line: 3,
      raw: '61,007,1,soon',
      reason: 'field duration: "soon" is not an integer.',
    },
  ]);
  const query = 'query usage --interval all';
  expect(await run(`${query} -o csv`)).toBe(
    "caller,calls,seconds\n\x1b[2J語,1,9007199254740993\n007,1,5\n'=cmd(),1,0\n",
  );
  expect(await run(`${query} -o jsonl --limit 1`)).toBe(
    '{"caller":"\\u001b[2J語","calls":1,"seconds":9007199254740993}\n',
  );
  expect((await run(query)).split('\n').slice(0, 3)).toEqual([
    'caller       calls           seconds',
    '\\u001b[2J語      1  9007199254740993',
    '007              1                 5',
  ]);
  expect(await rows(`${query} --where caller=nobody`)).toEqual([]);
});

test('a live run takes records, is found through its folder, and keeps them when it stops', async () => {
  const { run, rows, serve, attempt } = commandIn(scratch({ 'usage.yaml': USAGE, 'calls.csv': `${HEADER}1,a,b,2\n` }));
  const { url, kill } = await serve('usage.yaml');
  const posted = await fetch(`${url}/v1/sources/calls/records`, { method: 'POST', body: `${HEADER}5,a,b,40\n` });
  expect(await posted.json()).toEqual({ accepted: 1 });
  await run('send calls calls.csv');
  await expect.poll(() => rows(TOTALS), PATIENTLY).toEqual([{ calls: 2, seconds: 42 }]);
  expect(await (await fetch(`${url}/v1/tables/usage/rows?where.caller=a`)).json()).toMatchObject({
    rows: [{ caller: 'a', started: '1970-01-01T00:00:00Z', calls: 2, seconds: 42 }],
    view: null,
    next: null,
  });

  const missing = await fetch(`${url}/v1/tables/usag/rows`);
  expect([missing.status, missing.headers.get('content-type')]).toEqual([404, 'application/problem+json']);
  expect(await missing.json()).toMatchObject({ code: 'not-found', detail: 'No table "usag". Did you mean "usage"?' });
  const statusWith = (headers) =>
    new Promise((resolve) =>
      request(`${url}/v1/pipeline`, { headers }, (answer) => resolve(answer.resume().statusCode)).end(),
    );
  expect([await statusWith({ host: 'example.org' }), await statusWith({ origin: 'https://example.org' })]).toEqual([
    403, 403,
  ]);
  expect(await attempt('run usage.yaml --once')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/in use by process/),
  });

  expect(await kill('SIGINT')).toMatchObject({ status: 0 });
  expect(await rows(TOTALS)).toEqual([{ calls: 2, seconds: 42 }]);
});

test('a run that is killed again and again ends exact, and never shows too much or goes back', async () => {
  const count = 400_000;
  const lines = Array.from({ length: count }, (_, at) => `${at},${at % 50},1,2\n`);
  const { run, rows, serve } = commandIn(scratch({ 'usage.yaml': USAGE, 'calls.csv': HEADER + lines.join('') }));
  let seen = 0;
  for (let kills = 0; kills < 5 && seen < count; kills++) {
    const { url, kill } = await serve('usage.yaml --input calls=calls.csv');
    await vi.waitUntil(async () => {
      const answer = await (await fetch(`${url}/v1/tables/usage/rows?interval=all&groupBy=none`)).json();
      const [before, calls] = [seen, answer.rows[0]?.calls ?? 0];
      expect(calls).toBeGreaterThanOrEqual(before);
      expect(calls).toBeLessThanOrEqual(count);
      return (seen = calls) > before;
    }, PATIENTLY);
    await kill();
  }
  await run('run usage.yaml --input calls=calls.csv --once');
  expect(await rows(TOTALS)).toEqual([{ calls: count, seconds: 2 * count }]);
});

test.each([
  ['run usage.yaml --input cals=usage.yaml', 'no running source "cals". Did you mean "calls"?'],
  ['run usage.yaml --input calls=none.csv', 'none.csv does not exist'],
  ['run none.yaml', 'none.yaml: no such file or folder'],
  ['run usage.yaml --port 99999', 'a port from 0 to 65535'],
  ['query usage --data nowhere', 'nowhere does not exist'],
  ['query usage --url localhost', 'not an address such as'],
  ['query usage --where caller', 'an equals sign'],
])('"%s" says what is wrong', async (line, message) => {
  const { status, stderr } = await commandIn(scratch({ 'usage.yaml': USAGE })).attempt(line);
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
});
