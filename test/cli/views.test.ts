import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandIn, scratch } from '../support/command.ts';
import { PATIENTLY } from '../support/pipeline.ts';
import { HEADER, TOTALS, USAGE } from './usage.ts';

const viewed = (spec, usage = USAGE) => `${usage}---
apiVersion: headrace.dev/v1alpha1
kind: BatchView
metadata: {name: hourly}
spec: ${JSON.stringify({ table: 'usage', ...spec })}
`;
const CALLS = `${HEADER}1,a,b,20\n2,a,b,-1\n3,a,b,4 s\n`;

test('a mistake is corrected over all history, asked about, and rolled back', async () => {
  const view = { schedule: '0 * * * *', export: { format: 'csv', directory: { path: 'out' } } };
  const folder = scratch({
    'usage.yaml': viewed(view, USAGE.replace('greatest(duration, 0)', 'duration')),
    'calls.csv': CALLS,
  });
  const { run, rows, attempt } = commandIn(folder);
  expect(await run('run usage.yaml --input calls=calls.csv --once')).toMatch(/BatchView +hourly +view \d+ is active/);
  expect(await rows(TOTALS)).toEqual([{ calls: 2, seconds: 19 }]);

  const fixed = USAGE.replace('type: integer', 'type: string').replace(
    'greatest(duration',
    "greatest(rtrim(duration, ' s')::bigint",
  );
  writeFileSync(join(folder, 'usage.yaml'), viewed(view, fixed));
  await run('run usage.yaml --once');
  expect([await rows(TOTALS), await rows('dead-letters list calls')]).toEqual([[{ calls: 3, seconds: 24 }], []]);
  expect(readFileSync(join(folder, 'out/usage.csv'), 'utf8')).toBe(
    'caller,started,calls,seconds\na,1970-01-01T00:00:00Z,3,24\n',
  );
  expect(await run('sql -o jsonl', 'select max(duration) as longest from calls')).toBe('{"longest":"4 s"}\n');
  expect(await rows(`${TOTALS} --as-of 2001-01-01`)).toEqual([]);

  await run('rollback hourly');
  expect([await rows(TOTALS), (await rows('dead-letters list calls')).length]).toEqual([
    [{ calls: 2, seconds: 19 }],
    1,
  ]);
  expect(await rows('dead-letters replay calls')).toMatchObject([{ view: 'hourly', rows: 1 }]);
  expect([await rows(TOTALS), await rows('dead-letters list calls')]).toEqual([[{ calls: 3, seconds: 24 }], []]);
  expect(await attempt('rebuild hourl')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Did you mean "hourly"?'),
  });
});

test('a live run follows the schedule, and rebuilds when asked', async () => {
  const { rows, serve } = commandIn(scratch({ 'usage.yaml': viewed({ schedule: '* * * * *' }), 'calls.csv': CALLS }));
  const { url } = await serve('usage.yaml --input calls=calls.csv');
  const read = async () => (await fetch(`${url}/v1/tables/usage/rows`)).json();
  await expect
    .poll(read, { ...PATIENTLY, interval: 500 })
    .toMatchObject({ rows: [{ calls: 2 }], view: { generation: expect.any(Number) } });
  const before = (await read()).view.generation;
  expect((await rows('rebuild hourly'))[0].active).toBeGreaterThan(before);
  expect((await read()).rows).toMatchObject([{ calls: 2, seconds: 20 }]);
});

test('a run that fails says why, and --once fails with it', async () => {
  const table = USAGE.slice(USAGE.lastIndexOf('---')).replace('{name: usage}', '{name: other}');
  const sql = 'select caller, started, caller::integer as seconds from calls';
  const { attempt } = commandIn(
    scratch({ 'usage.yaml': viewed({ table: 'other', sql }, USAGE + table), 'calls.csv': CALLS }),
  );
  expect(await attempt('run usage.yaml --input calls=calls.csv --once')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/FAILED: .*Could not convert string 'a'/),
  });
});
