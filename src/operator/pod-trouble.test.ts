import { expect, test } from 'vitest';
import { podTrouble, restartNote } from './pod-trouble.ts';

const pod = (phase: string, container: object, more = {}) => ({
  metadata: { name: 'p' },
  status: { phase, containerStatuses: [container] },
  ...more,
});
const backingOff = (restartCount: number, terminated: object) =>
  pod('Running', { restartCount, state: { waiting: { reason: 'CrashLoopBackOff' } }, lastState: { terminated } });
const STACK = 'file:///x.js:1\n\nTypeError: x is not a function\n    at y (file:///x.js:1:1)\n\nNode.js v24.1.0\n';

test.each([
  ['OutOfMemory', 'raise podTemplate.resources', backingOff(0, { exitCode: 137, reason: 'OOMKilled' })],
  [
    'CrashLoop',
    'status 1. Its last words: TypeError: x is not a function',
    backingOff(3, { exitCode: 1, message: STACK }),
  ],
  [
    'ImageUnavailable',
    'no such tag',
    pod('Pending', { state: { waiting: { reason: 'ErrImagePull', message: 'no such tag' } } }),
  ],
  [
    'SecretMissing',
    'no Secret sftp',
    pod('Pending', {}, { mountFailure: 'failed for volume "v" : secret "sftp" not found' }),
  ],
  ['PodBlocked', 'configmap "c" not found', pod('Pending', {}, { mountFailure: 'configmap "c" not found' })],
])('%s is told with its cause', (reason, words, given) => {
  expect(podTrouble([given])).toEqual({ reason, message: expect.stringContaining(words) });
});

test('one restart is no trouble, and a mount that has since worked is none', () => {
  expect(podTrouble([backingOff(0, { exitCode: 137 })])).toBeUndefined();
  expect(podTrouble([pod('Running', { ready: true }, { mountFailure: 'secret "s" not found' })])).toBeUndefined();
});

test('a pod that is ready again still tells how it ended', () => {
  const terminated = { exitCode: 137, reason: 'OOMKilled', finishedAt: 'noon' };
  const recovered = pod('Running', { ready: true, restartCount: 4, lastState: { terminated } });
  expect([podTrouble([recovered]), restartNote([recovered])]).toEqual([
    undefined,
    'Pod p ran out of memory at noon, and was restarted.',
  ]);
});
