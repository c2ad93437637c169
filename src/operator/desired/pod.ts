/** The pod of every role. It meets the restricted Pod Security level. */
import { GROUP } from '../../crds/kinds.ts';
import { WORKER_CONFIG_FORMAT, WORKER_PORT, type WorkerConfig } from '../../workers/worker-config.ts';
import type { LiveResource, Secret } from '../kubernetes/objects.ts';
import { childLabels, type Role } from './names.ts';
import { archiveSettings, desiredStorage } from './storage.ts';
import { tokensFingerprint, tokenVariables } from './tokens.ts';
import { takesRequests, type Installation, type Workload } from './workload.ts';

export const CONFIG_FILE = 'worker.json';
export const PORT_NAME = 'http';
const CONFIG_MOUNT = '/etc/headrace';

/** A stopping pod keeps answering for this long, since nodes learn only gradually that it has left its Service. */
const DRAIN_SECONDS = 5;
/** Covers the drain, the requests in flight and the closing of segments. */
const GRACE_SECONDS = 45;

const DEFAULT_REQUESTS: Record<Role, { cpu: string; memory: string }> = {
  ingest: { cpu: '100m', memory: '256Mi' },
  archive: { cpu: '100m', memory: '256Mi' },
  stream: { cpu: '100m', memory: '512Mi' },
  batch: { cpu: '100m', memory: '512Mi' },
  serve: { cpu: '100m', memory: '256Mi' },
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

export function workerConfig({ owner, workload: { assignment }, installation }: PodInputs): WorkerConfig {
  return {
    format: WORKER_CONFIG_FORMAT,
    namespace: owner.metadata.namespace,
    kafka: installation.kafka,
    cassandra: installation.cassandra,
    archive: archiveSettings(assignment.role, installation),
    ...assignment,
  };
}

export function desiredPod({ owner, workload, installation }: PodInputs, particulars: Particulars): object {
  const { image } = installation;
  const { assignment, podTemplate: template = {} } = workload;
  const storage = desiredStorage(workload, installation);
  const env = [...particulars.env, ...storage.env];
  const container = {
    name: assignment.role,
    image: image.name,
    imagePullPolicy: image.pullPolicy,
    args: ['worker', '--config', `${CONFIG_MOUNT}/${CONFIG_FILE}`],
    ...(env.length > 0 && { env }),
    resources: template.resources ?? { requests: DEFAULT_REQUESTS[assignment.role] },
    ...particulars.container,
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
    volumeMounts: [
      { name: 'config', mountPath: CONFIG_MOUNT, readOnly: true },
      { name: 'scratch', mountPath: '/tmp' },
      ...storage.volumeMounts,
    ],
  };
  return {
    metadata: {
      labels: { ...template.labels, ...childLabels(assignment.role, owner.metadata.name) },
      annotations: { ...template.annotations, ...particulars.annotations },
    },
    spec: {
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      restartPolicy: particulars.restartPolicy,
      terminationGracePeriodSeconds: GRACE_SECONDS,
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' }, ...storage.securityContext },
      ...(image.pullSecrets.length > 0 && { imagePullSecrets: image.pullSecrets.map((name) => ({ name })) }),
      containers: [container],
      volumes: [{ name: 'config', ...particulars.config }, { name: 'scratch', emptyDir: {} }, ...storage.volumes],
      nodeSelector: template.nodeSelector,
      tolerations: template.tolerations,
      affinity: template.affinity,
      topologySpreadConstraints: template.topologySpreadConstraints,
    },
  };
}

function probe(path: string, timing: object): object {
  return { httpGet: { path, port: PORT_NAME }, timeoutSeconds: 5, ...timing };
}

export function deploymentPod(inputs: PodInputs, configMapName: string, tokens: Secret): object {
  const { role } = inputs.workload.assignment;
  return desiredPod(inputs, {
    // A process reads its variables once, so new tokens need new pods.
    annotations: { [`${GROUP}/tokens`]: tokensFingerprint(role, tokens) },
    config: { configMap: { name: configMapName } },
    env: tokenVariables(role),
    container: {
      ports: [{ name: PORT_NAME, containerPort: WORKER_PORT, protocol: 'TCP' }],
      startupProbe: probe('/healthz', { periodSeconds: 1, failureThreshold: 180 }),
      readinessProbe: probe('/readyz', { periodSeconds: 5, failureThreshold: 3 }),
      livenessProbe: probe('/healthz', { periodSeconds: 10, failureThreshold: 6 }),
      ...(takesRequests(inputs.workload) && { lifecycle: { preStop: { sleep: { seconds: DRAIN_SECONDS } } } }),
    },
  });
}
