/** Each cause of a pod that cannot run shows on its resource. */
import { beforeAll, expect, test } from 'vitest';
import { useNamespace } from './namespace.ts';
import { callsSource, resource, usageJob, usageTable } from './pipelines.ts';

const namespace = useNamespace();
const withOption = (value: string) => ({ env: [{ name: 'NODE_OPTIONS', value }] });
const mounting = (volume: object) => ({
  volumes: [{ name: 'v', ...volume }],
  volumeMounts: [{ name: 'v', mountPath: '/v' }],
});

const CASES: [reason: string, words: string, podTemplate: object][] = [
  ['CrashLoop', 'HEADRACE_LOG_LEVEL is "loud"', { env: [{ name: 'HEADRACE_LOG_LEVEL', value: 'loud' }] }],
  ['OutOfMemory', 'ran out of memory', withOption('--max-old-space-size=8')],
  ['Unschedulable', 'Insufficient memory', { resources: { requests: { memory: '64Ti' } } }],
  ['SecretMissing', 'There is no Secret absent', mounting({ secret: { secretName: 'absent' } })],
  ['ClaimMissing', 'no PersistentVolumeClaim absent', mounting({ persistentVolumeClaim: { claimName: 'absent' } })],
  ['NotAllowed', 'does not allow a volume of type hostPath', mounting({ hostPath: { path: '/tmp' } })],
];

beforeAll(() =>
  namespace.apply(
    callsSource({ replicas: 0 }),
    usageTable({ replicas: 0 }),
    ...CASES.map(([reason, , podTemplate]) =>
      resource('StreamJob', reason.toLowerCase(), usageJob({ podTemplate }).spec),
    ),
  ),
);

test.each(CASES)('%s: %s', async (reason, words) => {
  expect((await namespace.reaches(`streamjob/${reason.toLowerCase()}`, reason)).message).toContain(words);
});

test('a corrected resource becomes Ready', async () => {
  await namespace.patch('streamjob/crashloop', { spec: { podTemplate: null } });
  await namespace.ready('streamjob/crashloop');
});

test('a source whose server does not answer says so', async () => {
  // Nothing listens there in the source's own pod.
  const s3 = { bucket: 'drop', endpoint: 'http://127.0.0.1:9', region: 'test', secretName: 'keys' };
  const keys = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'].map((key) => `--from-literal=${key}=a`);
  await namespace.kubectl(['create', 'secret', 'generic', 'keys', ...keys]);
  await namespace.apply(callsSource({ http: undefined, files: { s3 } }, 'remote'));
  expect((await namespace.reaches('ingestsource/remote', 'InputUnavailable')).message).toContain('cannot be listed');
});
