import { describe, expect, test } from 'vitest';
import type { SourcePlan } from '../../pipeline/plan.ts';
import { isOurs, satisfies } from '../drift.ts';
import { ingestWorkload } from '../reconcilers/ingest-source.ts';
import { desiredChildren, type ChildInputs } from './children.ts';
import { newTokensSecret } from './tokens.ts';
import { decodeWorkload, encodeWorkload, type Workload } from './workload.ts';

const SOURCE = { name: 'calls', partitions: 4, retentionMillis: 1000, decoding: { fields: [] } } as SourcePlan;
const PUSH = ingestWorkload(SOURCE);
const STREAM: Workload = { assignment: { role: 'stream', job: { name: 'calls', source: 's', table: 't' } } };
const SERVE: Workload = { assignment: { role: 'serve', table: 'calls' } };
const TOKENS = newTokensSecret('telco');
const INSTALLATION = {
  image: { name: 'headrace:1', pullPolicy: 'Never', pullSecrets: ['registry'] },
  kafka: { brokers: ['kafka:9092'], replicationFactor: 3 },
  cassandra: { contactPoints: ['cassandra'], replicationFactor: 3 },
};

const files = (path: string, claimName?: string) =>
  ingestWorkload({ ...SOURCE, files: { directory: { path, claimName }, settle: '5s' } });

/** The children as they go over the wire, by kind. */
function build(workload: Workload, spec: object = {}, overrides: Partial<ChildInputs> = {}) {
  const owner = {
    apiVersion: 'headrace.dev/v1alpha1',
    kind: 'IngestSource',
    metadata: { name: 'calls', namespace: 'telco', uid: 'u1', generation: 1 },
    spec: { replicas: 2, ...spec },
  } as ChildInputs['owner'];
  const children = desiredChildren({ owner, workload, installation: INSTALLATION, tokens: TOKENS, ...overrides });
  return JSON.parse(JSON.stringify(Object.fromEntries(children.map((child) => [child.kind, child]))));
}
const podOf = (...args: Parameters<typeof build>) => build(...args).Deployment.spec.template;

describe('children', () => {
  test.each([
    ['a push source', PUSH, 'calls-ingest', 'calls-ingest', ['ingest', 'admin']],
    ['a file source', files('in', 'drop'), 'calls-ingest', undefined, ['ingest', 'admin']],
    ['a job', STREAM, 'calls-stream', undefined, []],
    ['a table', SERVE, 'calls-serve', 'calls-serve', ['read', 'admin']],
  ])('%s has its names, and only the tokens that it checks', (_, workload, deployment, service, tokens) => {
    const { Deployment, Service, ConfigMap } = build(workload);
    expect([Deployment.metadata.name, Service?.metadata.name]).toEqual([deployment, service]);
    const { metadata, spec } = Deployment.spec.template;
    expect(metadata.labels).toMatchObject({ ...Deployment.spec.selector.matchLabels, ...Service?.spec.selector });
    expect(spec.volumes[0].configMap.name).toBe(ConfigMap.metadata.name);
    expect(spec.automountServiceAccountToken).toBe(false);
    const names = [...tokens.map((key) => `HEADRACE_${key.toUpperCase()}_TOKEN`), 'HEADRACE_TOKEN'];
    expect(spec.containers[0].env ?? []).toEqual(
      [...tokens, ...tokens.slice(0, 1)].map((key, index) => ({
        name: names[index],
        valueFrom: { secretKeyRef: { name: 'headrace-tokens', key } },
      })),
    );
  });

  test('the config holds the assignment and the backends, and no child holds a token', () => {
    const children = build(SERVE);
    const { kafka, cassandra } = INSTALLATION;
    const config = { format: 1, namespace: 'telco', role: 'serve', table: 'calls', kafka, cassandra };
    expect(JSON.parse(children.ConfigMap.data['worker.json'])).toEqual(config);
    for (const token of Object.values(TOKENS.data!)) {
      for (const form of [token, atob(token)]) expect(JSON.stringify(children)).not.toContain(form);
    }
  });

  test('pods roll for a new plan, new backends or new tokens, and not for a new count', () => {
    const installation = { ...INSTALLATION, kafka: { brokers: ['other:9092'], replicationFactor: 3 } };
    const tokens = newTokensSecret('telco');
    expect(podOf(ingestWorkload({ ...SOURCE, partitions: 8 }))).not.toEqual(podOf(PUSH));
    expect(podOf(PUSH, {}, { installation })).not.toEqual(podOf(PUSH));
    expect(podOf(PUSH, {}, { tokens })).not.toEqual(podOf(PUSH));
    expect(podOf(STREAM, {}, { tokens })).toEqual(podOf(STREAM));
    expect(podOf(PUSH, { replicas: 5 })).toEqual(podOf(PUSH));
  });

  test('suspend stops the pods whatever replicas says', () => {
    expect([false, true].map((suspend) => build(SERVE, { suspend }).Deployment.spec.replicas)).toEqual([2, 0]);
  });

  test('every field of podTemplate reaches the pod, and none replaces a label of the operator', () => {
    const placement = {
      nodeSelector: { disk: 'fast' },
      tolerations: [{ key: 'spot', operator: 'Exists' as const }],
      affinity: { nodeAffinity: {} },
      topologySpreadConstraints: [{ maxSkew: 1 }],
    };
    const resources = { limits: { memory: '1Gi' } };
    const labels = { team: 'care', 'headrace.dev/role': 'other' };
    const pod = podOf({ ...SERVE, podTemplate: { ...placement, resources, labels, annotations: { a: 'b' } } });
    expect(pod.spec).toMatchObject(placement);
    expect(pod.spec.containers[0].resources).toEqual(resources);
    expect(pod.spec.imagePullSecrets).toEqual([{ name: 'registry' }]);
    expect(pod.metadata).toMatchObject({
      labels: { team: 'care', 'headrace.dev/role': 'serve' },
      annotations: { a: 'b' },
    });
  });
});

describe('what a podTemplate may ask for', () => {
  const allowing = (allow: object) => ({ installation: { ...INSTALLATION, allow } });
  const token = { name: 'v', projected: { sources: [{ serviceAccountToken: { path: 't' } }] } };

  test.each([
    ['serviceAccountName', { serviceAccountName: 'cloud' }, { serviceAccounts: ['cloud'] }],
    ['volumes[0].hostPath', { volumes: [{ name: 'v', hostPath: { path: '/' } }] }, { hostPath: true }],
    ['volumes[0].nfs', { volumes: [{ name: 'v', emptyDir: {}, nfs: {} }] }, { hostPath: true }],
    ['securityContext.runAsUser', { securityContext: { runAsUser: 0 } }, { privileged: true }],
    ['containerSecurityContext', { containerSecurityContext: { privileged: true } }, { privileged: true }],
    ['priorityClassName', { priorityClassName: 'system-node-critical' }, { privileged: true }],
  ])('%s needs its own value of the chart', (path, podTemplate, allow) => {
    const everything = { serviceAccounts: ['other'], hostPath: true, privileged: true };
    const allElse = {
      ...everything,
      ...Object.fromEntries(Object.keys(allow).map((key) => [key, key === 'serviceAccounts' && ['other']])),
    };
    const refusal = `spec.podTemplate.${path}: this installation does not allow`;
    expect(() => build({ ...SERVE, podTemplate }, {}, allowing(allElse))).toThrow(refusal);
    expect(podOf({ ...SERVE, podTemplate }, {}, allowing(allow))).not.toEqual(podOf(SERVE));
  });

  test('an API token comes only with an allowed account', () => {
    const policy = allowing({ serviceAccounts: ['cloud'], hostPath: true, privileged: true });
    expect(() => build({ ...SERVE, podTemplate: { volumes: [token] } }, {}, policy)).toThrow("account's token");
    const podTemplate = { volumes: [token], serviceAccountName: 'cloud' };
    expect(podOf({ ...SERVE, podTemplate }, {}, policy).spec.volumes).toContainEqual(token);
  });

  test("volumes and variables are added, and only scratch replaces one of the operator's", () => {
    const scratch = { name: 'scratch', emptyDir: { medium: 'Memory' } };
    const { spec } = podOf({ ...STREAM, podTemplate: { volumes: [scratch], env: [{ name: 'TZ', value: 'UTC' }] } });
    expect([spec.volumes.slice(1), spec.containers[0].env]).toEqual([[scratch], [{ name: 'TZ', value: 'UTC' }]]);
    for (const podTemplate of [
      { volumes: [{ name: 'config', emptyDir: {} }] },
      { volumeMounts: [{ name: 'x', mountPath: '/etc/headrace' }] },
      { env: [{ name: 'HEADRACE_ADMIN_TOKEN', value: 'x' }] },
    ]) {
      expect(() => build({ ...SERVE, podTemplate })).toThrow('the operator uses');
    }
  });
});

test('a Secret rolls the roles that use it', () => {
  const archive = { s3: { bucket: 'b' }, secretName: 's3' };
  const installation = { ...INSTALLATION, kafka: { ...INSTALLATION.kafka, secretName: 'kafka' }, archive };
  const rolls = (workload: Workload, changed: object) => {
    const at = (versions: object) =>
      podOf({ ...workload, secretVersions: { kafka: '1', s3: '1', ...versions } }, {}, { installation });
    return JSON.stringify(at({})) !== JSON.stringify(at(changed));
  };
  expect([
    rolls(STREAM, { kafka: '2' }),
    rolls({ assignment: { role: 'ingest', source: SOURCE } }, { s3: '2' }),
    rolls(SERVE, { s3: '2' }),
  ]).toEqual([true, false, true]);
});

describe('a file source', () => {
  test.each([
    ['in', '/data/in'],
    ['/in/sms', '/data/in/sms'],
    ['.', '/data'],
    ['a..b', '/data/a..b'],
  ])('reads %s at %s, from a claim that it cannot write', (path, directory) => {
    const { ConfigMap, Deployment } = build(files(path, 'drop'));
    expect(JSON.parse(ConfigMap.data['worker.json']).directory).toBe(directory);
    const { volumes, containers } = Deployment.spec.template.spec;
    expect(volumes).toContainEqual({ name: 'files', persistentVolumeClaim: { claimName: 'drop', readOnly: true } });
    expect(containers[0].volumeMounts).toContainEqual({ name: 'files', mountPath: '/data', readOnly: true });
  });

  test.each(['..', '../etc', 'in/../../etc', '/..'])('cannot leave its claim by %s', (path) => {
    expect(() => files(path, 'drop')).toThrow('IngestSource calls: spec.files.directory.path: cannot contain ".."');
  });

  test('needs a claim', () => {
    expect(() => files('in')).toThrow('IngestSource calls: spec.files.directory.claimName: is needed on Kubernetes');
  });
});

describe('drift', () => {
  const { Deployment: desired } = build({ ...SERVE, podTemplate: { nodeSelector: { disk: 'fast' }, tolerations: [] } });

  test('what the server adds or leaves out is none, and an edit is', () => {
    const live = structuredClone(desired);
    live.spec.template.spec.dnsPolicy = 'ClusterFirst';
    delete live.spec.template.spec.tolerations;
    expect(satisfies(live, desired)).toBe(true);
    live.spec.template.spec.containers[0].image = 'other';
    expect(satisfies(live, desired)).toBe(false);
  });

  test('a field that is no longer wanted is', () => {
    expect(satisfies(desired, build(SERVE).Deployment)).toBe(false);
  });

  test("an object is ours by its controller's name, or by our labels if it has no controller", () => {
    const [owner] = desired.metadata.ownerReferences;
    const ours = (metadata: object) => isOurs({ ...desired, metadata: { ...desired.metadata, ...metadata } }, desired);
    expect(ours({ ownerReferences: [{ ...owner, uid: 'former' }], labels: {} })).toBe(true);
    expect(ours({ ownerReferences: [] })).toBe(true);
    expect(ours({ ownerReferences: [], labels: { app: 'calls' } })).toBe(false);
    expect(ours({ ownerReferences: [{ ...owner, apiVersion: 'other.dev/v1' }] })).toBe(false);
    expect(ours({ ownerReferences: [{ ...owner, name: 'other' }] })).toBe(false);
  });
});

test('a stored workload gives the same children, and one of a later format is refused', () => {
  const workload = { ...files('in', 'drop'), podTemplate: { labels: { a: 'b' } } };
  expect(build(decodeWorkload(encodeWorkload(workload)))).toEqual(build(workload));
  expect(() => decodeWorkload('{"format":2}')).toThrow('Upgrade Headrace');
});
