import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { commandIn, scratch } from '../support/command.ts';

const PIPELINE = `
apiVersion: headrace.dev/v1alpha1
kind: IngestSource
metadata: {name: sales}
spec:
  http: {}
  format: {type: json}
  fields: [{name: shop, type: string}, {name: price, type: decimal, scale: 2}]
---
apiVersion: headrace.dev/v1alpha1
kind: StreamJob
metadata: {name: sales}
spec: {source: sales, table: sales}
---
apiVersion: headrace.dev/v1alpha1
kind: ServingTable
metadata: {name: sales}
spec: {key: [shop], measures: [{name: total, function: sum, column: price}]}
`;

function folderWith(fixtures) {
  const cwd = scratch({ 'pipeline.yaml': PIPELINE });
  mkdirSync(join(cwd, 'tests'));
  writeFileSync(join(cwd, 'tests/sales.yaml'), fixtures);
  return cwd;
}

test('shows what differs, to the last digit, and writes JUnit XML', async () => {
  const input = `input: [{source: sales, records: [{shop: 007, price: 90071992547409.93}, {shop: "<\\x01&", price: 1}, {price: x}]}]`;
  const cwd = folderWith(`name: right
${input}
expect: [{table: sales, rows: [{shop: 007, total: 90071992547409.930}, {shop: "<\\x01&", total: 1}]}]
deadLetters: [{source: sales, line: 3, reason: not a decimal}]
---
name: "wrong \\x01"
${input}
expect: [{table: sales, rows: [{shop: 007, total: 90071992547409.94}]}]
`);
  const { status, stdout } = await commandIn(cwd).attempt('test pipeline.yaml --junit out/junit.xml');
  expect(status).toBe(1);
  expect(stdout).toContain('ok    tests/sales.yaml: right\nFAIL  tests/sales.yaml: wrong \\u0001\n');
  expect(stdout).toContain('[stream, batch] tests/sales.yaml:8: table sales: 1 row missing (-), 2 not expected (+)');
  expect(stdout).toMatch(/- +007 +90071992547409\.94\n +\+ +007 +90071992547409\.93\n/);
  expect(stdout).toMatch(/\+ +sales +3 +field price/);
  const tags = [];
  const parser = new SaxesParser();
  parser.on('opentag', (tag) => tags.push(tag));
  parser.write(readFileSync(join(cwd, 'out/junit.xml'), 'utf8')).close();
  expect(tags[0].attributes).toMatchObject({ tests: '4', failures: '2' });
  expect(tags.filter(({ name }) => name === 'failure')).toHaveLength(2);
});

test('names the line of each mistake in a fixture', async () => {
  const cwd = folderWith('input:\n  - {source: sale, text: x}\nexpect: []\n---\ninput: [{source: sales, txt: x}]\n');
  const { status, stderr } = await commandIn(cwd).attempt('test .');
  expect(status).toBe(1);
  expect(stderr).toContain('tests/sales.yaml:2: input[0].source: no source "sale". Did you mean "sales"?');
  expect(stderr).toContain('tests/sales.yaml:1: it checks nothing.');
  expect(stderr).toContain('tests/sales.yaml:5: input[0].txt: no such field. Did you mean "text"?');
});
