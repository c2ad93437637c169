/** The objects that a resource should own. */
import { GROUP } from '../../crds/kinds.ts';
import type { KubernetesObject, LiveResource, Metadata, Secret } from '../kubernetes/objects.ts';
import { childLabels, childName, fingerprint, selectorLabels, type PodRole, type WorkloadKind } from './names.ts';
import { CONFIG_FILE, deploymentPod, PORT_NAME, workerConfig } from './pod.ts';
import { archiverOf, takesRequests, type Installation, type Workload } from './workload.ts';

export const CHILD_KINDS = ['ConfigMap', 'Service', 'Deployment', 'PodDisruptionBudget', 'CronJob'] as const;

export interface Child extends KubernetesObject {
  kind: (typeof CHILD_KINDS)[number];
  spec?: object;
  data?: Record<string, string>;
}

export interface ChildInputs {
  owner: LiveResource<WorkloadKind>;
  workload: Workload;
  installation: Installation;
  tokens: Secret;
  /** In place of the spec's. */
  replicas?: number;
}

export function ownedBy(owner: LiveResource, role: PodRole, objectName: string): Metadata {
  const { name, namespace, uid } = owner.metadata;
  return {
    name: objectName,
    namespace,
    labels: childLabels(role, name),
    ownerReferences: [
      { apiVersion: owner.apiVersion, kind: owner.kind, name, uid, controller: true, blockOwnerDeletion: true },
    ],
  };
}

function metadata({ owner, workload }: ChildInputs, suffix = ''): Metadata {
  const { role } = workload.assignment;
  return ownedBy(owner, role, childName(role, owner.metadata.name) + suffix);
}

/** Named after its content: a change rolls the pods, and an old pod that restarts meanwhile finds its own. */
function configMap(inputs: ChildInputs): Child {
  const config = workerConfig(inputs);
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: metadata(inputs, `-${fingerprint(config)}`),
    data: { [CONFIG_FILE]: JSON.stringify(config, null, 2) },
  };
}

function service(inputs: ChildInputs): Child {
  return {
    apiVersion: 'v1',
    kind: 'Service',
    metadata: metadata(inputs),
    spec: {
      selector: selectorLabels(inputs.workload.assignment.role, inputs.owner.metadata.name),
      ports: [{ name: PORT_NAME, port: 80, targetPort: PORT_NAME, protocol: 'TCP' }],
    },
  };
}

function replicasOf({ owner: { spec }, workload, replicas = spec.replicas }: ChildInputs): number {
  if (spec.suspend) return 0;
  return workload.assignment.role === 'archive' ? 1 : Math.min(replicas, workload.cap?.replicas ?? replicas);
}

/** It lets a drain take one pod at a time, and so never blocks one. */
function disruptionBudget(inputs: ChildInputs): Child {
  const matchLabels = selectorLabels(inputs.workload.assignment.role, inputs.owner.metadata.name);
  return {
    apiVersion: 'policy/v1',
    kind: 'PodDisruptionBudget',
    metadata: metadata(inputs),
    spec: { maxUnavailable: 1, selector: { matchLabels }, unhealthyPodEvictionPolicy: 'AlwaysAllow' },
  };
}

function deployment(inputs: ChildInputs, configMapName: string): Child {
  const { owner, workload, tokens } = inputs;
  const { name } = owner.metadata;
  const isArchiver = workload.assignment.role === 'archive';
  // A claim may attach to one node at a time, and then an extra pod would wait for the old one for good. Two archivers
  // would only fence each other.
  const rollingUpdate =
    workload.claimName || isArchiver ? { maxSurge: 0, maxUnavailable: 1 } : { maxSurge: '25%', maxUnavailable: 0 };
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: metadata(inputs),
    spec: {
      replicas: replicasOf(inputs),
      revisionHistoryLimit: 1,
      selector: { matchLabels: selectorLabels(workload.assignment.role, name) },
      strategy: { type: 'RollingUpdate', rollingUpdate },
      template: deploymentPod(inputs, configMapName, tokens),
    },
  };
}

/** Without this, a field that is no longer wanted would not tell the live object from the desired one. */
export function stamped(child: Child): Child {
  return { ...child, metadata: { ...child.metadata, annotations: { [`${GROUP}/desired`]: fingerprint(child) } } };
}

/** In the order of applying. */
export function desiredChildren(inputs: ChildInputs): Child[] {
  const config = configMap(inputs);
  const services = takesRequests(inputs.workload) ? [service(inputs)] : [];
  const budgets = inputs.installation.hasDisruptionBudgets && replicasOf(inputs) > 1 ? [disruptionBudget(inputs)] : [];
  const own = [config, deployment(inputs, config.metadata.name), ...services, ...budgets].map(stamped);
  const archiver = inputs.installation.archive && archiverOf(inputs.workload);
  return archiver ? [...own, ...desiredChildren({ ...inputs, workload: archiver })] : own;
}
