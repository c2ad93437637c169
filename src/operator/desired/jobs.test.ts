import { describe, expect, test } from 'vitest';
import type { SourcePlan, ViewPlan } from '../../pipeline/plan.ts';
import type { LiveResource } from '../kubernetes/objects.ts';
import { ingestWorkload } from '../reconcilers/ingest-source.ts';
import { desiredChildren, type ChildInputs } from './children.ts';
import { desiredCronJob, requestedJob, tableWorkload, viewWorkload } from './jobs.ts';
import { newTokensSecret } from './tokens.ts';
import type { ArchiveLocation, Workload } from './workload.ts';

const PLAN: ViewPlan = {
  ...{ name: 'hourly', table: 'usage', schedule: '0 * * * *', timeZone: 'Asia/Tokyo', recompute: 'all' },
  ...{ dependsOn: [], parallelism: 1, retries: 2, deadlineMillis: 90_500 },
};
const CLAIM = { claimName: 'history' };
const S3 = { s3: { bucket: 'history', endpoint: 'http://s3.test' }, secretName: 'keys' };

const wire = (value: object) => JSON.parse(JSON.stringify(value));
const owner = (spec: object = {}) =>
  ({ kind: 'BatchView', metadata: { name: 'hourly', namespace: 'telco', uid: 'u1' }, spec }) as LiveResource;
const installation = (archive?: ArchiveLocation) => ({
  image: { name: 'headrace:1', pullPolicy: 'Never', pullSecrets: [] },
  kafka: { brokers: ['kafka:9092'], replicationFactor: 1 },
  cassandra: { contactPoints: ['cassandra'], replicationFactor: 1 },
  archive,
});
const inputs = (plan: Partial<ViewPlan> = {}, spec: object = {}, archive?: ArchiveLocation) => ({
  owner: owner(spec),
  workload: viewWorkload({ ...PLAN, ...plan }),
  installation: installation(archive),
});
const cronJob = (...args: Parameters<typeof inputs>) => wire(desiredCronJob(inputs(...args))).spec;
const runPod = (plan: Partial<ViewPlan>, archive?: ArchiveLocation) =>
  cronJob(plan, {}, archive).jobTemplate.spec.template;
const fromSecret = (name: string, secret: string, key: string) => ({
  name,
  valueFrom: { secretKeyRef: { name: secret, key } },
});

describe('a CronJob', () => {
  test("has the view's schedule, retries and deadline", () => {
    expect(cronJob()).toMatchObject({
      ...{ schedule: '0 * * * *', timeZone: 'Asia/Tokyo', concurrencyPolicy: 'Forbid', suspend: false },
      jobTemplate: { spec: { backoffLimit: 2, activeDeadlineSeconds: 91 } },
    });
  });

  test('is suspended without a schedule, and by suspend', () => {
    expect([cronJob({ schedule: undefined }).suspend, cronJob({}, { suspend: true }).suspend]).toEqual([true, true]);
  });

  test('gives each pod of a parallel run its own retries', () => {
    const { spec } = cronJob({ parallelism: 3 }).jobTemplate;
    expect(spec).toMatchObject({ completionMode: 'Indexed', completions: 3, parallelism: 3, backoffLimitPerIndex: 2 });
    expect(spec).not.toHaveProperty('backoffLimit');
  });

  test.each([
    [52, 10],
    [51, 100],
  ])('with a name of %i characters takes %i pods and no more', (length, parallelism) => {
    const name = 'a'.repeat(length);
    expect(`${name}-29500000-${parallelism - 1}`).toHaveLength(63);
    expect(() => inputs({ name, parallelism })).not.toThrow();
    expect(() => inputs({ name, parallelism: parallelism + 1 })).toThrow(`at most ${length - 1} characters`);
  });
});

describe('a requested Job', () => {
  const nameOf = (table: string, request: string) => requestedJob(inputs({ table }), request).metadata.name;

  test('has one name for each table and request, which fits a host name', () => {
    const long = 'a'.repeat(51);
    const names = [nameOf(`${long}a`, '1-0'), nameOf(`${long}b`, '1-0'), nameOf(`${long}a`, 'after-12')];
    expect(new Set(names).size).toBe(3);
    for (const name of names) expect(`${name}-255`).toMatch(/^[-a-z0-9]{1,63}$/);
  });

  test('of a table without a view has that name too, and the defaults', () => {
    const { metadata, spec } = wire(requestedJob({ ...inputs(), workload: tableWorkload('usage') }, '1-0'));
    expect(metadata.name).toBe(nameOf('usage', '1-0'));
    expect(spec).toMatchObject({ backoffLimit: 3, activeDeadlineSeconds: 6 * 3600 });
    expect(spec.template.spec.containers[0].env).toContainEqual({ name: 'HEADRACE_RUN_REASON', value: 'requested' });
  });
});

describe('an export', () => {
  const to = (path: string, claimName?: string) => ({
    export: { format: 'csv' as const, directory: { path, claimName } },
  });

  test("to the archive's claim shares its volume, and only its own mount can be written", () => {
    const { metadata, spec } = runPod(to('out', 'history'), CLAIM);
    expect(spec.volumes.slice(2)).toEqual([{ name: 'archive', persistentVolumeClaim: CLAIM }]);
    expect(spec.containers[0].volumeMounts.slice(2)).toEqual([
      { name: 'archive', mountPath: '/archive', readOnly: true },
      { name: 'archive', mountPath: '/export' },
    ]);
    expect(spec.securityContext.fsGroup).toBe(1000);
    expect(JSON.parse(metadata.annotations['headrace.dev/config'])).toMatchObject({
      ...{ role: 'batch', table: 'usage', exportDirectory: '/export/out', archive: { directory: '/archive' } },
    });
  });

  test('needs a claim, and cannot leave it', () => {
    expect(() => inputs(to('out'))).toThrow('BatchView hourly: spec.export.directory.claimName: is needed');
    expect(() => inputs(to('../out', 'a'))).toThrow('spec.export.directory.path: cannot contain ".."');
  });

  test("to S3 has keys apart from the archive's", () => {
    const { spec } = runPod({ export: { format: 'parquet', s3: { bucket: 'b', secretName: 'theirs' } } }, S3);
    expect(spec.containers[0].env.slice(2)).toEqual([
      fromSecret('AWS_ACCESS_KEY_ID', 'keys', 'AWS_ACCESS_KEY_ID'),
      fromSecret('AWS_SECRET_ACCESS_KEY', 'keys', 'AWS_SECRET_ACCESS_KEY'),
      fromSecret('HEADRACE_EXPORT_ACCESS_KEY_ID', 'theirs', 'AWS_ACCESS_KEY_ID'),
      fromSecret('HEADRACE_EXPORT_SECRET_ACCESS_KEY', 'theirs', 'AWS_SECRET_ACCESS_KEY'),
    ]);
  });
});

describe('the archive', () => {
  const archived = ingestWorkload({ name: 'calls', decoding: { fields: [] }, archive: { raw: true } } as SourcePlan);
  function build(workload: Workload, archive?: ArchiveLocation, spec: object = { replicas: 3 }) {
    const common = { owner: owner(spec), installation: installation(archive), tokens: newTokensSecret('telco') };
    return desiredChildren({ ...common, workload } as ChildInputs).map(wire);
  }
  const deployments = (...args: Parameters<typeof build>) => build(...args).filter(({ kind }) => kind === 'Deployment');
  const replicas = (...args: Parameters<typeof build>) =>
    Object.fromEntries(deployments(...args).map(({ metadata, spec }) => [metadata.name, spec.replicas]));

  test('has one pod, if the source and the installation both have it', () => {
    expect(replicas(archived, CLAIM)).toEqual({ 'hourly-ingest': 3, 'hourly-archive': 1 });
    expect(replicas(archived, CLAIM, { suspend: true })).toEqual({ 'hourly-ingest': 0, 'hourly-archive': 0 });
    expect(replicas(archived)).toEqual({ 'hourly-ingest': 3 });
    expect(replicas(ingestWorkload({ name: 'calls', decoding: { fields: [] } } as SourcePlan), CLAIM)).toEqual({
      'hourly-ingest': 3,
    });
  });

  test('is written by its pod, read by a serving pod, and hidden from an ingest pod', () => {
    const all = [...deployments(archived, CLAIM), ...deployments({ assignment: { role: 'serve', table: 't' } }, CLAIM)];
    const pods = all.map(({ spec }) => spec.template.spec);
    expect(pods.map((pod) => [pod.containers[0].volumeMounts[2], pod.securityContext.fsGroup])).toEqual([
      [undefined, undefined],
      [{ name: 'archive', mountPath: '/archive' }, 1000],
      [{ name: 'archive', mountPath: '/archive', readOnly: true }, undefined],
    ]);
  });

  test("on S3 is in the archiver's config alone", () => {
    const configs = build(archived, S3).flatMap(({ data }) => (data ? [JSON.parse(data['worker.json'])] : []));
    expect(configs.map(({ role, archive }) => [role, archive])).toEqual([
      ['ingest', undefined],
      ['archive', { s3: S3.s3 }],
    ]);
  });
});
