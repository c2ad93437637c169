import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { HeadraceError, unavailable } from '../pipeline/errors.ts';
import { findingOf, REASONS, type Finding, type Reason } from './findings.ts';
import type { Deployment, LiveResource } from './kubernetes/objects.ts';
import { judgeRollout } from './rollout.ts';
import { isNews, nextStatus } from './status.ts';

const finding = (reason: Reason, message = 'Because.'): Finding => ({ reason, message });
const resourceAt = (generation: number, status?: object) => ({ metadata: { generation }, status }) as LiveResource;
const [MONDAY, TUESDAY] = [new Date('2026-01-05T00:00:00Z'), new Date('2026-01-06T00:00:00Z')];

describe('a rollout', () => {
  const done = { observedGeneration: 2, replicas: 2, updatedReplicas: 2, availableReplicas: 2 };
  const overdue = [{ type: 'Progressing', status: 'False', reason: 'ProgressDeadlineExceeded' }];
  const judge = (replicas: number, status: Deployment['status'], suspended = false) =>
    judgeRollout({ metadata: { name: 'a', generation: 2 }, spec: { replicas }, status } as Deployment, suspended);

  test.each([
    ['is done', done, 'Running'],
    ['is done but for a stopping pod', { ...done, terminatingReplicas: 1 }, 'Running'],
    ['has not been seen', undefined, 'RollingOut'],
    ['was done for the generation before', { ...done, observedGeneration: 1 }, 'RollingOut'],
    ['has only old pods', { ...done, updatedReplicas: 0 }, 'RollingOut'],
    ['has an old pod standing in for a new one', { ...done, replicas: 3 }, 'RollingOut'],
    ['has a pod that is not ready', { ...done, availableReplicas: 1 }, 'RollingOut'],
    ['is overdue', { ...done, availableReplicas: 1, conditions: overdue }, 'RolloutFailed'],
    ['was overdue for the generation before', { observedGeneration: 1, conditions: overdue }, 'RollingOut'],
  ])('that %s', (_, status, reason) => expect(judge(2, status).reason).toBe(reason));

  test('is suspended only once the last pod has stopped', () => {
    expect(judge(0, { observedGeneration: 2, terminatingReplicas: 1 }, true).reason).toBe('RollingOut');
    expect(judge(0, { observedGeneration: 2 }, true).reason).toBe('Suspended');
  });

  test('says why pods cannot be made', () => {
    const conditions = [{ type: 'ReplicaFailure', status: 'True', message: 'exceeded quota' }];
    expect(judge(2, { observedGeneration: 2, conditions }).message).toContain('exceeded quota');
  });
});

describe('status', () => {
  const rolling = nextStatus(resourceAt(1), { finding: finding('RollingOut') }, MONDAY);

  test('stays the same while the finding does', () => {
    expect(nextStatus(resourceAt(1, rolling), { finding: finding('RollingOut') }, TUESDAY)).toStrictEqual(rolling);
  });

  test('moves the time of only the conditions that turn', () => {
    const { conditions } = nextStatus(resourceAt(2, rolling), { finding: finding('Running') }, TUESDAY);
    expect(conditions?.map((it) => [it.type, it.status, it.lastTransitionTime, it.observedGeneration])).toEqual([
      ['Ready', 'True', '2026-01-06T00:00:00Z', 2],
      ['Reconciling', 'False', '2026-01-06T00:00:00Z', 2],
      ['Stalled', 'False', '2026-01-05T00:00:00Z', 2],
    ]);
  });

  test('gives an Event for a new reason or generation, and none for a new message', () => {
    expect(isNews(resourceAt(1, rolling), finding('RollingOut', 'One more pod.'))).toBe(false);
    expect(isNews(resourceAt(1, rolling), finding('Running'))).toBe(true);
    expect(isNews(resourceAt(2, rolling), finding('RollingOut'))).toBe(true);
  });
});

test('an error of a backend waits or stalls by whether it may pass', () => {
  const errors = [
    unavailable('Kafka', 'refused'),
    new HeadraceError('not-published', 'Later.', { retriable: true }),
    new HeadraceError('changed-key', 'Never.'),
    new TypeError('A bug.'),
  ];
  const reasons = errors.map((error) => findingOf(error)?.reason);
  expect(reasons).toEqual(['BackendUnavailable', 'DependencyNotReady', 'ChangeRefused', undefined]);
});

test.each(Object.entries(REASONS))('the manual has %s under its condition', (reason, { condition = 'none' }) => {
  const manual = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
  expect(manual).toContain(`| \`${reason}\` | ${condition} |`);
});
