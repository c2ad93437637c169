/** The pod of every role. It meets the restricted Pod Security level, unless the chart allows its template more. */
import { GROUP } from '../../crds/kinds.ts';
import { describeProblem } from '../../crds/problem.ts';
import type { PodTemplate } from '../../crds/workload.ts';
import { WORKER_CONFIG_FORMAT, WORKER_PORT, type WorkerConfig } from '../../workers/worker-config.ts';
import { Hindrance } from '../findings.ts';
import type { LiveResource, PodTemplateSpec, Secret } from '../kubernetes/objects.ts';
import { childLabels, fingerprint, POD_ANNOTATION, type Role } from './names.ts';
import { checkPodTemplate } from './pod-policy.ts';
import { mountedSecrets, rotationMark, SECRETS_MOUNT } from './secrets.ts';
import { archiveSettings, desiredStorage, type Storage } from './storage.ts';
import { tokensFingerprint, tokenVariables } from './tokens.ts';
import { takesRequests, type Installation, type Workload } from './workload.ts';

export const CONFIG_FILE = 'worker.json';
export const PORT_NAME = 'http';
const CONFIG_MOUNT = '/etc/headrace';
export const SCRATCH = 'scratch';

export const RESTRICTED_CONTAINER = {
  allowPrivilegeEscalation: false,
  readOnlyRootFilesystem: true,
  capabilities: { drop: ['ALL'] },
};

/** A stopping pod keeps answering for this long, since nodes learn only gradually that it has left its Service. */
const DRAIN_SECONDS = 5;
/** Covers the drain, the requests in flight and the closing of segments. */
const GRACE_SECONDS = 45;

const DEFAULT_MEMORY: Record<Role, string> = {
  ingest: '256Mi',
  archive: '256Mi',
  stream: '512Mi',
  batch: '512Mi',
  purge: '128Mi',
  serve: '512Mi',
};

export interface PodInputs {
  owner: LiveResource;
  workload: Workload;
  installation: Installation;
}

/** What differs between a pod that stays and one that does a run. */
interface Particulars {
  annotations: Record<string, string | undefined>;
  /** The source of the volume that holds CONFIG_FILE. */
  config: object;
  env: object[];
  container?: object;
  restartPolicy?: 'Never';
}

export function workerConfig({ owner, workload, installation }: PodInputs): WorkerConfig {
  const { assignment } = workload;
  return {
    format: WORKER_CONFIG_FORMAT,
    namespace: owner.metadata.namespace,
    kafka: installation.kafka,
    cassandra: installation.cassandra,
    archive: archiveSettings(assignment.role, installation),
    secretsFolder: mountedSecrets(workload, installation).length > 0 ? SECRETS_MOUNT : undefined,
    ...assignment,
    ...(assignment.role === 'serve' && { alertWebhooks: installation.alertWebhooks }),
  };
}

/** The operator's items, and then the template's, none of which may have the same value of `field`. */
function joined(
  owner: LiveResource,
  list: 'env' | 'volumes' | 'volumeMounts',
  own: object[],
  added: object[] = [],
): object[] {
  const field = list === 'volumeMounts' ? 'mountPath' : 'name';
  const valueOf = (item: object): unknown => (item as Record<string, unknown>)[field];
  const at = added.findIndex((item) => own.some((other) => valueOf(other) === valueOf(item)));
  if (at < 0) return [...own, ...added];
  const message = `the operator uses ${JSON.stringify(valueOf(added[at]!))} itself. Choose another.`;
  const path = ['spec', 'podTemplate', list, at, field];
  throw new Hindrance('InvalidSpec', describeProblem({ kind: owner.kind, name: owner.metadata.name, path, message }));
}

function desiredContainer(
  { owner, workload, installation }: PodInputs,
  particulars: Particulars,
  storage: Storage,
): object {
  const { assignment, podTemplate: template = {} } = workload;
  const env = joined(owner, 'env', [...particulars.env, ...storage.env], template.env);
  const mounts = [
    { name: 'config', mountPath: CONFIG_MOUNT, readOnly: true },
    { name: SCRATCH, mountPath: '/tmp' },
    ...storage.volumeMounts,
    ...mountedSecrets(workload, installation).map((name, at) => ({
      name: `secret-${at}`,
      mountPath: `${SECRETS_MOUNT}/${name}`,
      readOnly: true,
    })),
  ];
  return {
    name: assignment.role,
    image: installation.image.name,
    imagePullPolicy: installation.image.pullPolicy,
    args: ['worker', '--config', `${CONFIG_MOUNT}/${CONFIG_FILE}`],
    ...(env.length > 0 && { env }),
    envFrom: template.envFrom,
    resources: template.resources ?? {
      requests: { cpu: installation.cpuRequest, memory: DEFAULT_MEMORY[assignment.role] },
    },
    ...particulars.container,
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: {
      ...RESTRICTED_CONTAINER,
      // Kubernetes refuses a privileged container that may not escalate.
      allowPrivilegeEscalation: template.containerSecurityContext?.privileged === true,
      ...template.containerSecurityContext,
    },
    volumeMounts: joined(owner, 'volumeMounts', mounts, template.volumeMounts),
  };
}

/** Where a pod runs, and as whom. `ownership` is that of its volumes. */
export function placement(template: PodTemplate, { image }: Installation, ownership: object): object {
  return {
    serviceAccountName: template.serviceAccountName,
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: template.securityContext?.runAsUser !== 0,
      seccompProfile: { type: 'RuntimeDefault' },
      ...ownership,
      ...template.securityContext,
    },
    ...(image.pullSecrets.length > 0 && { imagePullSecrets: image.pullSecrets.map((name) => ({ name })) }),
    priorityClassName: template.priorityClassName,
    nodeSelector: template.nodeSelector,
    tolerations: template.tolerations,
    affinity: template.affinity,
    topologySpreadConstraints: template.topologySpreadConstraints,
  };
}

export function desiredPod(inputs: PodInputs, particulars: Particulars): PodTemplateSpec {
  const { owner, workload, installation } = inputs;
  const { assignment, podTemplate: template = {} } = workload;
  checkPodTemplate(owner, template, installation.allow);
  const storage = desiredStorage(workload, installation);
  const volumes = [
    { name: 'config', ...particulars.config },
    ...(template.volumes?.some(({ name }) => name === SCRATCH) ? [] : [{ name: SCRATCH, emptyDir: {} }]),
    ...storage.volumes,
    ...mountedSecrets(workload, installation).map((secretName, at) => ({
      name: `secret-${at}`,
      secret: { secretName },
    })),
  ];
  return {
    metadata: {
      labels: { ...template.labels, ...childLabels(assignment.role, owner.metadata.name) },
      annotations: { ...template.annotations, ...(particulars.annotations as Record<string, string>) },
    },
    spec: {
      ...placement(template, installation, storage.securityContext),
      restartPolicy: particulars.restartPolicy,
      terminationGracePeriodSeconds: GRACE_SECONDS,
      containers: [desiredContainer(inputs, particulars, storage)],
      volumes: joined(owner, 'volumes', volumes, template.volumes),
    },
  };
}

function probe(path: string, timing: object): object {
  return { httpGet: { path, port: PORT_NAME }, timeoutSeconds: 5, ...timing };
}

export function deploymentPod(inputs: PodInputs, configMapName: string, tokens: Secret): PodTemplateSpec {
  const { role } = inputs.workload.assignment;
  const pod = desiredPod(inputs, {
    // A process reads its tokens and credentials once, so new ones need new pods.
    annotations: {
      [`${GROUP}/tokens`]: tokensFingerprint(role, tokens),
      [`${GROUP}/secrets`]: rotationMark(inputs.workload, inputs.installation),
    },
    config: { configMap: { name: configMapName } },
    env: tokenVariables(role),
    container: {
      ports: [{ name: PORT_NAME, containerPort: WORKER_PORT, protocol: 'TCP' }],
      startupProbe: probe('/healthz', { periodSeconds: 1, failureThreshold: 180 }),
      readinessProbe: probe('/readyz', { periodSeconds: 5, failureThreshold: 3 }),
      // A worker that is stuck would not heed the request to stop either.
      livenessProbe: probe('/healthz', { periodSeconds: 5, failureThreshold: 6, terminationGracePeriodSeconds: 5 }),
      ...(takesRequests(inputs.workload) && { lifecycle: { preStop: { sleep: { seconds: DRAIN_SECONDS } } } }),
    },
  });
  const annotations = { ...pod.metadata.annotations, [POD_ANNOTATION]: fingerprint(pod) };
  return { ...pod, metadata: { ...pod.metadata, annotations } };
}
