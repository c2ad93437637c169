import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, it } from 'vitest';

const MAIN = fileURLToPath(new URL('main.ts', import.meta.url));
const CALLS = fileURLToPath(new URL('../../../shared/samples/cdr-text/copenhagen_calls.csv', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'headrace-parse-'));
afterAll(() => rmSync(folder, { recursive: true }));

const SOURCE = join(folder, 'source.yaml');
writeFileSync(
  SOURCE,
  `apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata: {name: calls}
spec:
  http: {}
  format: {type: delimited}
  fields:
    - {name: started, from: timestamp, type: timestamp, format: epochSeconds}
    - {name: duration, type: integer}
`,
);

function parse(args: string[], input = '') {
  const command = ['--import', 'tsx', MAIN, 'parse', ...args];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { input, encoding: 'utf8' });
  return { status, out: stdout.split('\n').slice(0, -1), errors: stderr.split('\n').slice(0, -1) };
}

it('prints delimited values as text under names that stay apart, and rejects with their lines', () => {
  expect(parse(['-'], 'id;id;;note\n007;1;2;"a;b"\n8;9\n')).toEqual({
    status: 1,
    out: ['{"id":"007","id_1":"1","column2":"2","note":"a;b"}'],
    errors: ['stdin:3: The record has 2 values, but the header names 4.'],
  });
});

it('keeps every digit of JSON numbers', () => {
  expect(parse(['-'], '[\n {"id": 12345678901234567890123, "a b": 0.10}\n]')).toEqual({
    status: 0,
    out: ['{"id":12345678901234567890123,"a b":0.10}'],
    errors: [],
  });
});

it("types a source's fields, and keeps rejects from acting on the terminal", () => {
  const { status, out, errors } = parse(['-', '-f', SOURCE], 'timestamp,duration\n1,"x\n60,5\n2,\x1b[2J\n');
  expect({ status, out }).toEqual({ status: 1, out: ['{"started":"1970-01-01T00:01:00Z","duration":5}'] });
  expect(errors).toEqual([
    expect.stringMatching(/^stdin:2: .*not closed/),
    expect.stringMatching(/^stdin:4: .*integer/),
  ]);
  expect(errors.join()).not.toContain('\x1b');
});

it('gives the published figures of the Copenhagen calls', ({ skip }) => {
  skip(!existsSync(CALLS), '../shared/samples is absent');
  const seconds = parse([CALLS, '-f', SOURCE]).out.map((line) => Math.max(0, JSON.parse(line).duration));
  expect([seconds.length, seconds.reduce((sum, one) => sum + one)]).toEqual([3600, 204_813]);
});
