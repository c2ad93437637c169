import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { centsOf, chargeName, chargesOf, sums, textOf, trafficIn, trafficOf } from '../test/steps/examples.ts';
import { commandIn, ROOT, scratch } from '../test/support/command.ts';
import { FORMS, generateReports } from './gateways/generate.js';
import { generateUses } from './monetization/generate.js';

const EXAMPLES = join(ROOT, 'examples');

test('every example has fixtures, and passes them', async () => {
  const examples = readdirSync(EXAMPLES).filter(
    (name) => !name.includes('.') && readdirSync(join(EXAMPLES, name)).includes('pipeline.yaml'),
  );
  const printed = await commandIn(EXAMPLES).run('test', ...examples);
  for (const example of examples) expect(printed).toContain(`ok    ${example}/tests/`);
});

test('gateways gives the true traffic in each form', async () => {
  const schedule = { seed: 3, count: 6000, rate: 1, start: Date.UTC(2026, 2, 1, 23) };
  const traces = FORMS.map((form) => [...generateReports({ ...schedule, form })]);
  const { run, rows } = commandIn(scratch(Object.fromEntries(FORMS.map((form, at) => [form, textOf(traces[at])]))));
  await run(`run --once ${FORMS.map((form) => `--input ${form}=${form}`).join(' ')}`, join(EXAMPLES, 'gateways'));
  const traffic = await rows('query traffic');
  for (const form of FORMS) expect(trafficIn(traffic.filter((row) => row.form === form))).toEqual(trafficOf(traces[0]));
});

test('monetization charges each booking and each third no-show once, and erases a person', async () => {
  const uses = [...generateUses({ seed: 5, count: 1500, rate: 1, start: Date.UTC(2026, 1, 28, 23, 45) })];
  const cwd = scratch({ 'rooms.csv': textOf(uses) });
  for (const file of ['pipeline.yaml', 'totals.yaml']) cpSync(join(EXAMPLES, 'monetization', file), join(cwd, file));
  const { run, rows, attempt } = commandIn(cwd);
  const expectCharges = async (charges) => {
    const exported = parse(readFileSync(join(cwd, 'billing/charges.csv')), { columns: true });
    expect(exported.map((row) => chargeName({ ...row, sponsor: row.sponsor || null })).sort()).toEqual(
      charges.map(chargeName).sort(),
    );
    expect(new Set(exported.map(({ id }) => id)).size).toBe(charges.length);
    const payer = ({ department, employee, sponsor }) => `${department} ${employee} ${sponsor}`;
    const totals = sums(await rows('query totals'), payer, ({ amount }) => centsOf(amount));
    expect(totals).toEqual(sums(charges, payer, ({ cents }) => cents));
  };
  await run('run . --once --input rooms=rooms.csv');
  const charges = chargesOf(uses);
  expect(charges.filter(({ rule }) => rule === 'no-shows').length).toBeGreaterThan(20);
  await expectCharges(charges);

  expect((await attempt('erase --source rooms --key 1000')).stderr).toContain('Add --yes');
  const report = await run('erase --source rooms --key 1000 --yes');
  expect(report).toContain(`${uses.filter(({ line }) => line.includes(',1000,')).length} records removed`);
  expect(report).toMatch(/log +masked .* its retention ends at 20/);
  await expectCharges(charges.filter(({ employee }) => employee !== '1000'));
});
