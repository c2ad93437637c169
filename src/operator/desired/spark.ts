/**
 * What a run with `engine: spark` adds to its pod. Spark's driver is a second container there, which alone has a token
 * for the API server, and makes the executor pods from a template. The pod owns them.
 */
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { GROUP } from '../../crds/kinds.ts';
import { mebibytes, type Spark } from '../../crds/spark.ts';
import { SPARK_EXCHANGE } from '../../workers/archive/layout.ts';
import { BATCH_VARIABLES } from '../../workers/worker-config.ts';
import type { LiveResource, PodTemplateSpec } from '../kubernetes/objects.ts';
import { childLabels } from './names.ts';
import { placement, RESTRICTED_CONTAINER, SCRATCH, type PodInputs } from './pod.ts';
import { desiredStorage, MOUNTS, WORKER_GROUP } from './storage.ts';

type SparkInputs = PodInputs & { spark: Spark };

const DRIVER_SCRIPT = new URL('../../../spark/driver.sh', import.meta.url);
const SHARED = { name: 'spark', mountPath: '/spark' };
const FILES = { name: 'spark-files', mountPath: '/etc/spark-files', readOnly: true };
const TOKEN = { name: 'spark-token', mountPath: '/var/run/secrets/kubernetes.io/serviceaccount', readOnly: true };
/** Spark spills and shuffles to the volumes whose names start so. */
const EXECUTOR_SCRATCH = 'spark-local-dir-scratch';
const LEAST_OVERHEAD_MEBIBYTES = 384;

/** The chart's admission policy knows the accounts by this prefix. */
export function sparkAccount({ metadata }: LiveResource): string {
  return `headrace-spark.${metadata.name}`;
}

function annotationFiles(...names: string[]): object {
  const items = names.map((path) => ({
    path,
    fieldRef: { apiVersion: 'v1', fieldPath: `metadata.annotations['${GROUP}/${path}']` },
  }));
  return { name: FILES.name, downwardAPI: { items } };
}

/** What the driver and the executors have alike. They run as the workers' user, who deletes what they write. */
function common({ owner, workload, installation, spark }: SparkInputs): {
  container: object;
  env: object[];
  mounts: object[];
  volumes: object[];
  passwd: string;
} {
  const { podTemplate: template = {} } = workload;
  const { runAsUser = WORKER_GROUP, runAsGroup = WORKER_GROUP } = template.securityContext ?? {};
  const { volumes, volumeMounts, env } = desiredStorage({ assignment: workload.assignment }, installation);
  return {
    container: {
      image: spark.image ?? installation.spark?.image,
      workingDir: '/tmp',
      envFrom: template.envFrom,
      securityContext: { ...RESTRICTED_CONTAINER, runAsUser, runAsGroup },
    },
    env: [...env, ...(template.env ?? [])],
    mounts: [
      ...volumeMounts,
      ...exchangeMount({ owner, installation }),
      // Hadoop does not start as a user without a name.
      { name: FILES.name, mountPath: '/etc/passwd', subPath: 'passwd', readOnly: true },
    ],
    volumes,
    passwd: `spark:x:${runAsUser}:${runAsGroup}::/tmp:/bin/sh\n`,
  };
}

/** The one folder of the archive's claim that a run may write. */
function exchangeMount({ owner, installation }: Pick<PodInputs, 'owner' | 'installation'>): object[] {
  const subPath = posix.join(owner.metadata.namespace, SPARK_EXCHANGE);
  const mount = { name: 'archive', subPath, mountPath: posix.join(MOUNTS.archive, subPath) };
  return installation.archive?.claimName ? [mount] : [];
}

function executorTemplate(inputs: SparkInputs): object {
  const { owner, workload, installation } = inputs;
  const { podTemplate: template = {} } = workload;
  const { container, env, mounts, volumes, passwd } = common(inputs);
  const scratch = template.volumes?.find(({ name }) => name === SCRATCH) ?? { emptyDir: {} };
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: {
      labels: { ...template.labels, ...childLabels('spark', owner.metadata.name) },
      annotations: { ...template.annotations, [`${GROUP}/passwd`]: passwd },
    },
    spec: {
      ...placement(template, installation, writersGroup(inputs)),
      containers: [
        {
          name: 'executor',
          ...container,
          env,
          volumeMounts: [{ name: EXECUTOR_SCRATCH, mountPath: '/tmp' }, ...mounts],
        },
      ],
      volumes: [{ ...scratch, name: EXECUTOR_SCRATCH }, annotationFiles('passwd'), ...volumes],
    },
  };
}

function writersGroup({ installation }: PodInputs): object {
  return installation.archive?.claimName ? { fsGroup: WORKER_GROUP, fsGroupChangePolicy: 'OnRootMismatch' } : {};
}

function driverOptions({ owner, installation, spark }: SparkInputs): string[] {
  const settings = {
    master: 'k8s://https://kubernetes.default.svc',
    authenticate: true,
    'jars.ivy': '/tmp/ivy',
    'driver.host': '$(POD_IP)',
    'executor.instances': spark.executors,
    'executor.cores': spark.cores,
    'executor.memory': `${mebibytes(spark.memory)}m`,
    'kubernetes.namespace': owner.metadata.namespace,
    'kubernetes.driver.pod.name': '$(POD_NAME)',
    'kubernetes.container.image': spark.image ?? installation.spark?.image,
    'kubernetes.executor.request.cores': spark.cpuRequest ?? spark.cores,
    'kubernetes.executor.podTemplateFile': `${FILES.mountPath}/executor`,
    // With these four, it asks the API server for nothing but pods.
    'kubernetes.executor.disableConfigMap': true,
    'kubernetes.driver.service.deleteOnTermination': false,
    'kubernetes.driver.ownPersistentVolumeClaim': false,
    'kubernetes.driver.reusePersistentVolumeClaim': false,
  };
  return Object.entries(settings).flatMap(([name, value]) => ['--conf', `spark.${name}=${value}`]);
}

function driverContainer(inputs: SparkInputs): object {
  const { container, env, mounts } = common(inputs);
  const heap = mebibytes(inputs.spark.driverMemory);
  const memory = `${heap + Math.max(LEAST_OVERHEAD_MEBIBYTES, Math.ceil(heap / 10))}Mi`;
  const own = Object.entries({ POD_IP: 'status.podIP', POD_NAME: 'metadata.name' });
  return {
    name: 'spark',
    ...container,
    // That makes it a sidecar, which is stopped when the run has ended.
    restartPolicy: 'Always',
    command: ['bash', '-c', readFileSync(DRIVER_SCRIPT, 'utf8'), 'driver'],
    args: driverOptions(inputs),
    env: [
      ...env,
      ...own.map(([name, fieldPath]) => ({ name, valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath } } })),
    ],
    resources: { requests: { cpu: inputs.installation.cpuRequest, memory }, limits: { memory } },
    volumeMounts: [SHARED, FILES, TOKEN, { name: SCRATCH, mountPath: '/tmp' }, ...mounts],
  };
}

const TOKEN_SOURCES = [
  { serviceAccountToken: { path: 'token', expirationSeconds: 3607 } },
  { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
];

interface RunPodSpec {
  serviceAccountName?: string;
  securityContext: object;
  containers: [{ env: object[]; volumeMounts: object[] }];
  volumes: object[];
}

export function withDriver({ metadata, spec: given }: PodTemplateSpec, inputs: SparkInputs): PodTemplateSpec {
  const spec = given as RunPodSpec;
  const [batch] = spec.containers;
  const files = {
    [`${GROUP}/passwd`]: common(inputs).passwd,
    [`${GROUP}/executor`]: JSON.stringify(executorTemplate(inputs)),
  };
  return {
    metadata: { ...metadata, annotations: { ...metadata.annotations, ...files } },
    spec: {
      ...spec,
      serviceAccountName: spec.serviceAccountName ?? sparkAccount(inputs.owner),
      securityContext: { ...writersGroup(inputs), ...spec.securityContext },
      initContainers: [driverContainer(inputs)],
      containers: [
        {
          ...batch,
          env: [...batch.env, { name: BATCH_VARIABLES.sparkFolder, value: SHARED.mountPath }],
          volumeMounts: [...batch.volumeMounts, SHARED, ...exchangeMount(inputs)],
        },
      ],
      volumes: [
        ...spec.volumes,
        { name: SHARED.name, emptyDir: {} },
        { name: TOKEN.name, projected: { sources: TOKEN_SOURCES } },
        annotationFiles('passwd', 'executor'),
      ],
    },
  };
}
