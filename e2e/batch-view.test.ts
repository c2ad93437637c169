/** One pipeline through its life. */
import { expect, test } from 'vitest';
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

const namespace = useNamespace({ claimName: 'exports', values: { archive: { claimName: 'archive' } } });

const calls = generateCalls(1, 2000);
const right = expectedUsage(calls);
const mistakenJob = usageJob({ steps: [{ sql: 'select caller, started, abs(duration) as seconds from input' }] });
const wrong = expectedUsage(calls.map((call) => ({ ...call, duration: Math.abs(call.duration) })));

/** Hourly, at a minute that does not come during the test. */
const minute = (new Date().getUTCMinutes() + 59) % 60;
const usageView = (overrides: object = {}) =>
  resource('BatchView', 'usage', { table: 'usage', schedule: `${minute} * * * *`, ...overrides });

const statusOf = async (object = 'batchview/usage') => (await namespace.get(object)).status;
const annotate = (view: string, text: string) =>
  namespace.kubectl(['annotate', '--overwrite', `batchview/${view}`, `headrace.dev/${text}`]);
const jobs = () => namespace.names('jobs');

/** Waits until a view later than `former` is active and its Job has ended, and gives its generation. */
async function nextView(former: number, object?: string): Promise<number> {
  const settled = async (): Promise<number> => {
    const { active = 0, job } = await statusOf(object);
    return job ? 0 : active;
  };
  await expect.poll(settled, EVENTUALLY).toBeGreaterThan(former);
  return (await statusOf(object)).active;
}

async function expectEvent(type: string, reason: string): Promise<void> {
  const selector = `--field-selector=type=${type},reason=${reason}`;
  await expect.poll(() => namespace.names('events', selector), EVENTUALLY).not.toEqual([]);
}

/** Queries until /tmp/stop exists, and prints each answer that differs from the one before. */
const READER = `
  import { existsSync, writeFileSync } from 'node:fs';
  const headers = { authorization: 'Bearer ' + process.argv[1] };
  const url = 'http://usage-serve/v1/tables/usage/rows?interval=all&orderBy=caller';
  const read = async (response) => (response.ok ? (await response.json()).rows : await response.text());
  for (let last, isLast; !isLast; await new Promise((resolve) => setTimeout(resolve, 50))) {
    isLast = existsSync('/tmp/stop');
    const answer = JSON.stringify(await fetch(url, { headers }).then(read).catch(String));
    if (answer !== last) console.log((last = answer));
    writeFileSync('/tmp/answer', answer);
  }`;

async function expectReaderToSee(rows: object[]): Promise<void> {
  await expect.poll(() => namespace.exec(['cat', '/tmp/answer']), EVENTUALLY).toBe(JSON.stringify(rows));
}

test('the archive claim is asked for by name, and the pipeline is Ready once it exists', async () => {
  await namespace.apply(callsSource(), mistakenJob, usageTable(), usageView());
  for (const object of ['ingestsource/calls', 'servingtable/usage']) {
    expect((await namespace.reaches(object, 'ClaimMissing')).message).toContain('PersistentVolumeClaim archive');
  }
  await namespace.send('calls', csvOf(calls));
  await namespace.addClaims('archive');
  await namespace.ready();
  await expect.poll(() => readUsage(namespace), EVENTUALLY).toEqual(wrong);
  await expect
    .poll(() => statusOf('ingestsource/calls'), EVENTUALLY)
    .toMatchObject({ replicas: 1, archive: { state: 'Active', records: calls.length, lag: 0 } });
  expect(new Date((await statusOf()).nextRun).getUTCMinutes()).toBe(minute);
  expect(await jobs()).toEqual([]);
});

test('a serving pod answers SQL over the archive', async () => {
  const sql = 'select count(*) as missed from calls where duration < 0';
  const { body } = await namespace.request('http://usage-serve/v1/sql', await namespace.token('read'), sql);
  expect(JSON.parse(body)).toMatchObject({ rows: [{ missed: calls.filter(({ duration }) => duration < 0).length }] });
});

test('a rollback before any run is a warning', async () => {
  await annotate('usage', 'rollback=early');
  await expectEvent('Warning', 'RollbackRefused');
  expect(await statusOf()).toMatchObject({ active: 0, handled: { rollback: 'early' } });
});

test('a mistake is corrected over history, rolled back and rebuilt by four pods of which one is killed, and no query fails', async () => {
  const reader = namespace.script(READER, [await namespace.token('read')]);
  await expectReaderToSee(wrong);
  await namespace.kubectl(['create', 'job', 'by-hand', '--from=cronjob/usage']);
  const mistaken = await nextView(0);
  const days = new Set(calls.map(({ caller, timestamp }) => `${caller} ${Math.floor(timestamp / 86_400)}`));
  const lastRun = { records: calls.length, rows: days.size, keptRanges: 0 };
  expect(await statusOf()).toMatchObject({ standby: 0, lastRun });

  await namespace.apply(usageJob());
  const corrected = await nextView(mistaken);
  await expectReaderToSee(right);
  await expectEvent('Normal', 'Alternated');

  await annotate('usage', 'rollback=1');
  await expect.poll(statusOf, EVENTUALLY).toMatchObject({ active: mistaken, standby: corrected });
  await expectReaderToSee(wrong);
  await expectEvent('Normal', 'RolledBack');

  await namespace.apply(usageView({ parallelism: 4 }));
  await annotate('usage', 'run=1');
  const third = ['pods', '--selector=headrace.dev/role=batch,batch.kubernetes.io/job-completion-index=2'];
  const started = () => namespace.names(...third, '--field-selector=status.phase!=Pending');
  await expect.poll(started, { ...EVENTUALLY, interval: 100 }).toHaveLength(1);
  await namespace.kubectl(['delete', ...third, '--grace-period=0', '--force']);
  await nextView(corrected);
  const { items } = await namespace.get('jobs', '--selector=headrace.dev/request=1-1');
  expect(items).toMatchObject([{ spec: { completionMode: 'Indexed' }, status: { completedIndexes: '0-3' } }]);
  expect(await statusOf()).toMatchObject({ handled: { run: '1', rollback: '1' }, lastRun: { records: calls.length } });

  await namespace.exec(['touch', '/tmp/stop']);
  const answers = (await reader).trim().split('\n');
  expect(answers.map((line) => JSON.parse(line))).toEqual([wrong, right, wrong, right]);
});

test('a run that passes its deadline stalls the view, and a restarted operator repeats nothing', async () => {
  await namespace.apply(usageView({ deadline: '1s', podTemplate: { nodeSelector: { absent: 'yes' } } }));
  await annotate('usage', 'run=2');
  const { type, message } = await namespace.reaches('batchview/usage', 'RunFailed');
  expect([type, message]).toEqual(['Stalled', expect.stringContaining('passed its deadline')]);

  const [{ active }, tried] = [await statusOf(), await jobs()];
  await namespace.release.restart();
  await namespace.apply(usageView());
  await namespace.reaches('batchview/usage', 'RunFailed');
  expect([(await statusOf()).active, await jobs()]).toEqual([active, tried]);
});

test('a sql view has its dependency run first, which clears the failure, and exports to a claim', async () => {
  const table = resource('ServingTable', 'contacts', { key: ['caller'], columns: ['callees'], replicas: 0 });
  const view = (claimName: string) =>
    resource('BatchView', 'contacts', {
      table: 'contacts',
      sql: 'select caller, count(distinct callee) as callees from calls group by caller',
      dependsOn: ['usage'],
      export: { format: 'csv', directory: { claimName, path: 'reports' } },
    });
  const { active } = await statusOf();
  await namespace.apply(table, view('misspelt'));
  expect((await namespace.reaches('batchview/contacts', 'ClaimMissing')).message).toContain('misspelt');
  await namespace.apply(view('exports'));
  await nextView(0, 'batchview/contacts');
  await namespace.reaches('batchview/contacts', 'OnDemand');
  await namespace.reaches('batchview/usage', 'Scheduled');
  expect((await statusOf()).active).toBeGreaterThan(active);

  const callees = (of: unknown) =>
    new Set(calls.filter(({ caller }) => caller === of).map(({ callee }) => callee)).size;
  const exported = await namespace.exec(['cat', '/claim/reports/contacts.csv']);
  const [header, ...lines] = exported.replaceAll('"', '').trim().split(/\r?\n/);
  expect([header, lines.sort()]).toEqual(['caller,callees', right.map(({ caller }) => `${caller},${callees(caller)}`)]);
});

test('a rollback ends the run in progress for good', async () => {
  // The run waits for a dependency that cannot start.
  await namespace.apply(usageView({ suspend: true }));
  await namespace.reaches('batchview/usage', 'Suspended');
  await annotate('contacts', 'run=1');
  await expect.poll(() => statusOf('batchview/contacts'), EVENTUALLY).toHaveProperty('running');
  await annotate('contacts', 'rollback=1');
  expect((await namespace.reaches('batchview/contacts', 'RunFailed')).message).toContain('A rollback overtook');
  expect(await statusOf('batchview/contacts')).toMatchObject({ active: 0 });
});

test('an archive that cannot be written stalls its source with the cause, and loses nothing', async () => {
  const chmod = (mode: string) =>
    namespace.kubectl(['exec', 'deployment/calls-archive', '--', 'chmod', '-R', mode, `/archive/${namespace.name}`]);
  await chmod('a-w');
  await namespace.send('calls', csvOf(generateCalls(2, 100)));
  // A new archiver writes at once, where this one would wait for more records.
  await namespace.kubectl(['delete', 'pods', '--selector=headrace.dev/role=archive']);
  await namespace.kubectl(['rollout', 'status', 'deployment/calls-archive']);
  expect((await namespace.reaches('ingestsource/calls', 'ArchiveStalled')).message).toContain('EACCES');
  await expectEvent('Warning', 'ArchiveStalled');
  await chmod('u+w');
  await expect
    .poll(() => statusOf('ingestsource/calls'), EVENTUALLY)
    .toMatchObject({ archive: { state: 'Active', records: calls.length + 100 } });
});
