/** The examples with stateful steps give the right answers on the cluster, across a change of owner. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FORMS, generateReports } from '../examples/gateways/generate.js';
import { generateUses } from '../examples/monetization/generate.js';
import { generateMessages } from '../examples/smsc/generate.js';
import { centsOf, chargeName, chargesOf, textOf, trafficIn, trafficOf } from '../test/steps/examples.ts';
import { REPOSITORY } from './cluster/cluster.ts';
import { EVENTUALLY, useNamespace, type Namespace } from './namespace.ts';

const START = Date.UTC(2026, 1, 28, 23, 50);
const HOUR = 3_600_000;

async function applyExample(namespace: Namespace, name: string): Promise<void> {
  await namespace.kubectl(['apply', `--filename=${join(REPOSITORY, 'examples', name)}`]);
  await namespace.ready();
}

describe('gateways', () => {
  const namespace = useNamespace();

  test('each form gives the true traffic, of which the last waits for ticks', async () => {
    await applyExample(namespace, 'gateways');
    const traces = FORMS.map((form) => [...generateReports({ seed: 1, count: 1200, rate: 1, start: START, form })]);
    for (const [at, form] of FORMS.entries()) await namespace.send(form, textOf(traces[at]!));
    await namespace.kubectl(['scale', 'streamjob/counters', '--replicas=2']);
    for (const form of FORMS) {
      const traffic = async () => trafficIn(await namespace.rows('traffic', `where.form=${form}`));
      await expect.poll(traffic, { ...EVENTUALLY, timeout: 2 * EVENTUALLY.timeout }).toEqual(trafficOf(traces[0]));
    }
  });
});

describe('monetization', () => {
  const namespace = useNamespace({ claimName: 'billing', values: { archive: { claimName: 'billing' } } });
  const uses = [...generateUses({ seed: 1, count: 900, rate: 1, start: START })];
  // Uses without a booking, an hour later, bring every partition past the lateness of the fines.
  const later = Array.from({ length: 200 }, (_, at) => {
    const time = new Date(START + HOUR + at * 1000).toISOString().slice(0, 19).replace('T', ' ');
    return { line: `${time},N/A,N/A,visitor-${at},1,"false",50," 00:50h"` };
  });
  const charges = chargesOf(uses);
  const names = async () => (await namespace.rows('charges', 'limit=10000')).map(chargeName).sort();
  const total = async () => centsOf((await namespace.rows('totals', 'groupBy=none&interval=all'))[0]?.amount ?? '0');

  test('charges and totals are exact', async () => {
    await applyExample(namespace, 'monetization');
    await namespace.send('rooms', textOf([...uses, ...later]));
    await expect.poll(names, EVENTUALLY).toEqual(charges.map(chargeName).sort());
    await expect.poll(total, EVENTUALLY).toBe(charges.reduce((sum, { cents }) => sum + cents, 0));
  });

  test('an erasure reaches the tables and the export', async () => {
    const words = ['erase', '--source=rooms', '--key=1000', '--yes', '--url=http://charges-serve'];
    const report = await namespace.exec([
      'env',
      `HEADRACE_TOKEN=${await namespace.token('admin')}`,
      'headrace',
      ...words,
    ]);
    expect(report).toContain(`${uses.filter(({ line }) => line.includes(',1000,')).length} records removed`);
    const others = charges.filter(({ employee }) => employee !== '1000');
    expect(await names()).toEqual(others.map(chargeName).sort());
    expect(await total()).toBe(others.reduce((sum, { cents }) => sum + cents, 0));
    const exported = await namespace.exec(['cat', '/claim/billing/charges.csv']);
    expect(exported.trimEnd().split('\n')).toHaveLength(1 + others.length);
  });
});

describe('smsc', () => {
  const namespace = useNamespace({ claimName: 'smsc-files' });

  test('a repeat counts once, and a probe is found', async () => {
    await applyExample(namespace, 'smsc');
    // Twenty-five minutes of records, so that the burst at line 1,000 lies more than the pattern's lateness back.
    const records = [
      ...generateMessages({ seed: 1, count: 1100, rate: 20, start: START }),
      ...generateMessages({ seed: 2, count: 500, rate: 20, start: START + 25 * 60_000 }),
    ];
    const write = 'mkdir -p /claim/incoming && cat > /claim/draft && mv /claim/draft /claim/incoming/a.cdr';
    await namespace.exec(['sh', '-c', write], textOf(records));
    const count = new Set(records.flatMap(({ message }) => message ?? [])).size;
    await expect
      .poll(() => namespace.rows('deliveries', 'groupBy=none&interval=all'), EVENTUALLY)
      .toMatchObject([{ count }]);
    await expect.poll(() => namespace.rows('probes', ''), EVENTUALLY).toMatchObject([{ sender: '009990200000' }]);
  });
});
