import { describe, expect, test } from 'vitest';
import { newHead, type RunReport } from '../backends/catalog/head.ts';
import type { TablePlan } from '../pipeline/plan.ts';
import type { Finding } from './findings.ts';
import type { Job, Pod } from './kubernetes/objects.ts';
import { judgeRuns, planJobs, type RunFacts } from './runs.ts';
import { viewNotices, viewsOf } from './views.ts';

const SOUND: Finding = { reason: 'Scheduled', message: 'In place.' };
const MINUTE = 60_000;

/** Its uid is its name. `end` is the condition, the minute and the reason. */
function job(name: string, request?: string, end?: [string, number, string?]): Job {
  const [type, minute = 0, reason] = end ?? [];
  const conditions = type
    ? [{ type, reason, status: 'True', lastTransitionTime: new Date(minute * MINUTE).toJSON() }]
    : [];
  const labels = request ? { 'headrace.dev/request': request } : undefined;
  const metadata = { name, uid: name, labels, annotations: { 'headrace.dev/template': 'current' } };
  return { metadata, status: { conditions } } as unknown as Job;
}
const pod = (of: string, status: Pod['status']) =>
  ({ metadata: { labels: { 'batch.kubernetes.io/controller-uid': of } }, status }) as unknown as Pod;
const waiting = (of: string, message: string) =>
  pod(of, { phase: 'Pending', containerStatuses: [{ state: { waiting: { message } } }] });
const report = (id: string, minute: number, error?: string): RunReport => ({
  ...{ id, generation: 5, startedAt: 0, finishedAt: minute * MINUTE, records: 9, rows: 3, keptRanges: 0, error },
});
const facts = (given: Partial<RunFacts>): RunFacts => ({ head: {}, due: undefined, jobs: [], pods: [], ...given });

function plan(given: Partial<RunFacts>, wish: object = {}) {
  const { start, stop, remove } = planJobs(facts(given), {
    suspended: false,
    template: 'current',
    now: 10 * MINUTE,
    ...wish,
  });
  return {
    start,
    stop: stop.map(({ metadata }) => metadata.name),
    remove: remove.map(({ metadata }) => metadata.name),
  };
}

describe('a request', () => {
  test.each([
    ['with no Job', [], '2-0'],
    ['after another has failed', [job('a', '1-0', ['Failed', 1])], '2-0'],
    ['while a scheduled Job is active', [job('a')], undefined],
    ['whose Job has failed', [job('a', '2-0', ['Failed', 1])], undefined],
    ['whose Job has just succeeded', [job('a', '2-0', ['Complete', 10])], undefined],
  ])('%s', (_, jobs, start) => expect(plan({ due: '2-0', jobs })).toEqual({ start, stop: [], remove: [] }));

  test('waits while suspended', () => expect(plan({ due: '2-0' }, { suspended: true }).start).toBeUndefined());

  test('that is due again long after its Job succeeded loses that Job', () => {
    expect(plan({ due: 'after-4', jobs: [job('a', 'after-4', ['Complete', 1])] }).remove).toEqual(['a']);
  });
});

describe('Jobs', () => {
  test("beyond the newest two go, but not the due request's or the CronJob's", () => {
    const requested = [2, 3, 4].map((minute) => job(`at-${minute}`, `after-${minute}`, ['Complete', minute]));
    const jobs = [job('cron', undefined, ['Complete', 0]), job('due', '1-0', ['Failed', 1]), ...requested];
    expect(plan({ due: '1-0', jobs }).remove).toEqual(['at-2']);
  });

  test('go when they cannot start and the spec has changed, and not for either alone', () => {
    const [jobs, pods, changed] = [[job('a')], [waiting('a', 'secret "keys" not found')], { template: 'later' }];
    const plans = [plan({ jobs, pods }, changed), plan({ jobs, pods }), plan({ jobs }, changed)];
    expect(plans.map(({ remove }) => remove)).toEqual([['a'], [], []]);
  });

  test('are retried after any failure but a rollback', () => {
    const stopped = (error: string) =>
      plan({ jobs: [job('a'), job('b')], head: { lastRun: report('a', 1, error) } }).stop;
    expect([stopped('A rollback overtook the run.'), stopped('The disk is full.')]).toEqual([['a'], []]);
  });
});

describe('a Job that has failed', () => {
  const jobs = [job('a', '1-0', ['Failed', 5, 'BackoffLimitExceeded'])];
  const ended = (terminated: object) => [
    pod('a', { phase: 'Failed', containerStatuses: [{ state: { terminated: { exitCode: 137, ...terminated } } }] }),
  ];

  test.each<[string, Partial<RunFacts>]>([
    ['File x is damaged.', { head: { lastRun: report('a', 4, 'File x is damaged.') } }],
    ['ran out of memory', { pods: ended({ reason: 'OOMKilled' }), head: { lastRun: report('earlier', 1) } }],
    ['status 137. Last words.', { pods: ended({ message: 'First.\nLast words.\n' }) }],
    ['passed its deadline', { jobs: [job('a', undefined, ['Failed', 5, 'DeadlineExceeded'])] }],
  ])('says: %s', (words, given) => {
    const message = expect.stringContaining(words);
    expect(judgeRuns(SOUND, facts({ jobs, ...given }))).toEqual({ reason: 'RunFailed', message });
  });

  test.each<[string, Partial<RunFacts>, string]>([
    ['a later success', { head: { lastRun: report('b', 6) } }, 'Scheduled'],
    [
      'a success and then a try',
      { head: { lastRun: report('c', 8, 'No.'), lastSuccessStartedAt: 6 * MINUTE } },
      'Scheduled',
    ],
    ['the success of its other pods', { head: { lastRun: report('a', 4) } }, 'Scheduled'],
    ['a fold that left its request due', { head: { lastRun: report('b', 6) }, due: '1-0' }, 'RunFailed'],
    ['a Job that is still active', { jobs: [...jobs, job('b')] }, 'RunFailed'],
  ])('after %s', (_, given, reason) => expect(judgeRuns(SOUND, facts({ jobs, ...given })).reason).toBe(reason));
});

test.each([
  [
    '0/1 nodes are available: persistentvolumeclaim "out" not found. not found',
    'ClaimMissing',
    'PersistentVolumeClaim out',
  ],
  ['secret "keys" not found', 'SecretMissing', 'no Secret keys'],
  ["couldn't find key AWS_ACCESS_KEY_ID in Secret telco/keys", 'SecretMissing', 'keys has no key AWS_ACCESS_KEY_ID'],
  ['Back-off pulling image', 'Scheduled', 'In place. A pod cannot start: Back-off pulling image'],
])('a pod that waits with "%s" shows on the view', (obstacle, reason, words) => {
  const finding = judgeRuns(SOUND, facts({ jobs: [job('a')], pods: [waiting('a', obstacle)] }));
  expect(finding).toEqual({ reason, message: expect.stringContaining(words) });
});

describe('views', () => {
  const head = newHead({ name: 'usage' } as TablePlan);
  const views = (active: number, standby?: number, lastRun?: RunReport) =>
    viewsOf({ ...head, active, standby, lastRun }, 0);
  const failed = views(3, 2, report('a', 1, 'No.'));

  test.each([
    ['first seen', undefined, views(3, 2), []],
    ['of another table', { ...views(2, 0), table: 'other' }, views(3, 2), []],
    ['after the first run', views(0), views(2, 0), ['Alternated']],
    ['after a rollback', views(3, 2), views(2, 3), ['RolledBack']],
    ['after a second rollback', views(2, 3), views(3, 2), ['RolledBack']],
    ['after a run and a rollback', views(3, 2), views(3, 4), ['Alternated', 'RolledBack']],
    ['after a failure', views(3, 2), failed, ['AttemptFailed']],
    ['unchanged', failed, failed, []],
  ])('%s give their Events', (_, former, current, reasons) => {
    expect(viewNotices(former, current).map(({ reason }) => reason)).toEqual(reasons);
  });

  test.each([
    [420, '0.4s'],
    [59_990, '1m0s'],
    [3_612_500, '1h0m12.5s'],
  ])('show %i ms as %s', (finishedAt, text) => {
    expect(views(5, 0, { ...report('a', 0), finishedAt }).lastRun?.duration).toBe(text);
  });
});
