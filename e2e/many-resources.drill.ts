import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { useNamespace } from './namespace.ts';
import { callsSource, resource, usageJob, usageTable } from './pipelines.ts';

const namespace = useNamespace({ watchesAll: true });
const PIPELINES = 50;
/** More than two of the operator's periodic passes. */
const IDLE_MILLIS = 130_000;

/** Only the first has pods, since one node has no room for all of them. */
function pipeline(number: number): object[] {
  const [name, replicas] = [`p${number}`, number === 0 ? 1 : 0];
  const steps = [{ sql: `select caller, started, duration + ${number} as seconds from input` }];
  return [
    callsSource({ replicas }, name),
    resource('StreamJob', name, usageJob({ source: name, table: name, steps, replicas }).spec),
    resource(
      'ServingTable',
      name,
      usageTable({ replicas, podTemplate: { resources: { requests: { cpu: 0.01 } } } }).spec,
    ),
    resource('BatchView', name, { table: name, schedule: '0 0 1 1 *' }),
  ];
}

async function operatorFigures() {
  const { items } = await namespace.get('pods', ...namespace.release.pods);
  const { body } = await namespace.request(`http://${items[0].status.podIP}:8080/metrics`, '');
  const lines = body.split('\n');
  const value = (name: string): number =>
    Number(
      lines
        .find((line) => line.startsWith(name))!
        .split(' ')
        .at(-1),
    );
  const status = await namespace.kubectl([
    'exec',
    namespace.release.pods[0]!,
    items[0].metadata.name,
    '--',
    'cat',
    '/proc/1/status',
  ]);
  return {
    writes: lines.filter(
      (line) => /^headrace_operator_api_requests_total\{method="(?!GET)/.test(line) && !line.includes('"leases"'),
    ),
    megabytes: Math.round(value('process_resident_memory_bytes') / 1e6),
    peakMegabytes: Math.round((Number(/VmHWM:\s+(\d+)/.exec(status)![1]) * 1024) / 1e6),
    cpuSeconds: value('process_cpu_seconds_total'),
  };
}

test('with 200 resources, an idle operator writes nothing but its Lease', { timeout: 20 * 60_000 }, async () => {
  const began = Date.now();
  await namespace.apply(...Array.from({ length: PIPELINES }, (_, number) => pipeline(number)).flat());
  const states = () =>
    namespace.kubectl(['get', 'headrace', '--no-headers', '--output=custom-columns=:.status.conditions[0].status']);
  await expect.poll(states, { timeout: 10 * 60_000, interval: 3000 }).toBe('True\n'.repeat(4 * PIPELINES));
  const readySeconds = Math.round((Date.now() - began) / 1000);
  // The first figures reach status within this time.
  await delay(30_000);
  const before = await operatorFigures();
  await delay(IDLE_MILLIS);
  const after = await operatorFigures();
  const cores = ((after.cpuSeconds - before.cpuSeconds) / (IDLE_MILLIS / 1000)).toFixed(3);
  console.info(
    `Ready in ${readySeconds} s. Idle: ${after.megabytes} MB, ${cores} cores. Peak: ${after.peakMegabytes} MB.`,
  );
  expect(before.writes).not.toEqual([]);
  expect(after.writes).toEqual(before.writes);
});
