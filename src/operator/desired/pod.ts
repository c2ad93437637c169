/** The pod of every role. It meets the restricted Pod Security level. */
import { GROUP } from '../../crds/kinds.ts';
import { WORKER_PORT } from '../../workers/worker-config.ts';
import type { Secret } from '../kubernetes/objects.ts';
import { childLabels, type Role } from './names.ts';
import { tokensFingerprint, tokenVariables } from './tokens.ts';
import { takesRequests, type Installation, type Workload } from './workload.ts';

export const CONFIG_FILE = 'worker.json';
export const CLAIM_MOUNT = '/data';
export const PORT_NAME = 'http';
const CONFIG_MOUNT = '/etc/headrace';

/** A stopping pod keeps answering for this long, since nodes learn only gradually that it has left its Service. */
const DRAIN_SECONDS = 5;
/** Covers the drain, the requests in flight and the closing of segments. */
const GRACE_SECONDS = 45;

const DEFAULT_REQUESTS: Record<Role, { cpu: string; memory: string }> = {
  ingest: { cpu: '100m', memory: '256Mi' },
  stream: { cpu: '100m', memory: '512Mi' },
  archive: { cpu: '100m', memory: '256Mi' },
  batch: { cpu: '100m', memory: '512Mi' },
  serve: { cpu: '100m', memory: '256Mi' },
};

export interface PodInputs {
  /** Of the resource. */
  name: string;
  workload: Workload;
  image: Installation['image'];
  configMapName: string;
  tokens: Secret;
}

function probe(path: string, timing: object): object {
  return { httpGet: { path, port: PORT_NAME }, timeoutSeconds: 5, ...timing };
}

function container({ workload, image }: PodInputs): object {
  const { role } = workload.assignment;
  const env = tokenVariables(role);
  return {
    name: role,
    image: image.name,
    imagePullPolicy: image.pullPolicy,
    args: ['worker', '--config', `${CONFIG_MOUNT}/${CONFIG_FILE}`],
    ...(env.length > 0 && { env }),
    ports: [{ name: PORT_NAME, containerPort: WORKER_PORT, protocol: 'TCP' }],
    resources: workload.podTemplate?.resources ?? { requests: DEFAULT_REQUESTS[role] },
    startupProbe: probe('/healthz', { periodSeconds: 1, failureThreshold: 180 }),
    readinessProbe: probe('/readyz', { periodSeconds: 5, failureThreshold: 3 }),
    livenessProbe: probe('/healthz', { periodSeconds: 10, failureThreshold: 6 }),
    ...(takesRequests(workload) && { lifecycle: { preStop: { sleep: { seconds: DRAIN_SECONDS } } } }),
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
    volumeMounts: [
      { name: 'config', mountPath: CONFIG_MOUNT, readOnly: true },
      { name: 'scratch', mountPath: '/tmp' },
      ...(workload.claimName ? [{ name: 'files', mountPath: CLAIM_MOUNT, readOnly: true }] : []),
    ],
  };
}

export function desiredPod(inputs: PodInputs): object {
  const { name, workload, image, configMapName, tokens } = inputs;
  const { assignment, claimName, podTemplate: template = {} } = workload;
  return {
    metadata: {
      labels: { ...template.labels, ...childLabels(assignment.role, name) },
      // A process reads its variables once, so new tokens need new pods.
      annotations: { ...template.annotations, [`${GROUP}/tokens`]: tokensFingerprint(assignment.role, tokens) },
    },
    spec: {
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      terminationGracePeriodSeconds: GRACE_SECONDS,
      // No fsGroup: it would change the ownership of the files on a user's claim.
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      ...(image.pullSecrets.length > 0 && { imagePullSecrets: image.pullSecrets.map((name) => ({ name })) }),
      containers: [container(inputs)],
      volumes: [
        { name: 'config', configMap: { name: configMapName } },
        { name: 'scratch', emptyDir: {} },
        ...(claimName ? [{ name: 'files', persistentVolumeClaim: { claimName, readOnly: true } }] : []),
      ],
      nodeSelector: template.nodeSelector,
      tolerations: template.tolerations,
      affinity: template.affinity,
      topologySpreadConstraints: template.topologySpreadConstraints,
    },
  };
}
