import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BATCHES_TABLE, feedResources, Load } from './load.ts';
import { EVENTUALLY, useNamespace } from './namespace.ts';

const namespace = useNamespace();
const load = new Load(namespace, ['pushed']);
const [LOW, HIGH, HIGH_MILLIS] = [1000, 7000, 90_000];
/** The work for each record, which makes the high load too much for one pod. Raise it on a faster machine. */
const LETTERS = Number(process.env.STEP_COST ?? 290);
const sql = `select batch from input where levenshtein(rpad(batch, ${LETTERS}, 'ab'), rpad(line::varchar, ${LETTERS}, 'ba')) > 0`;

test('a sevenfold load step scales up and back down, and turns once', { timeout: 20 * 60_000 }, async () => {
  const autoscaling = { maxReplicas: 4, targetLag: '5s', scaleDownAfter: '30s' };
  await namespace.apply(...feedResources('pushed', { steps: [{ sql }], autoscaling }), BATCHES_TABLE);
  await namespace.ready();
  const replicas = async () => (await namespace.get('streamjob/pushed')).status.autoscaling.replicas;
  await load.start(LOW);
  await delay(20_000);
  expect(await replicas()).toBe(1);

  const began = Date.now();
  await load.setRate(HIGH);
  await expect.poll(replicas, EVENTUALLY).toBeGreaterThan(1);
  const upSeconds = Math.round((Date.now() - began) / 1000);
  await delay(began + HIGH_MILLIS - Date.now());
  await load.setRate(LOW);
  await expect.poll(replicas, { ...EVENTUALLY, timeout: 10 * 60_000 }).toBe(1);
  // Long enough to go up again, if it were going to.
  await delay(30_000);

  const events = await namespace.events('pushed', 'ScaledUp', 'ScaledDown', 'NoGain', 'AtMaximum');
  console.info([`Up after ${upSeconds} s.`, ...events, await load.endsExact()].join('\n'));
  const directions = events.flatMap((event) => /^Scaled(Up|Down)/.exec(event)?.[1] ?? []);
  expect(directions.join(' ')).toMatch(/^(Up )+(Down ?)+$/);
});
