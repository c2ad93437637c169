/** The objects that a resource should own. */
import { GROUP } from '../../crds/kinds.ts';
import { WORKER_CONFIG_FORMAT, type WorkerConfig } from '../../workers/worker-config.ts';
import type { KubernetesObject, LiveResource, Metadata, Secret } from '../kubernetes/objects.ts';
import { childLabels, childName, fingerprint, selectorLabels, type WorkloadKind } from './names.ts';
import { CONFIG_FILE, desiredPod, PORT_NAME } from './pod.ts';
import { takesRequests, type Installation, type Workload } from './workload.ts';

export const CHILD_KINDS = ['ConfigMap', 'Service', 'Deployment'] as const;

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
}

function metadata({ owner, workload }: ChildInputs, suffix = ''): Metadata {
  const { role } = workload.assignment;
  const { name, namespace, uid } = owner.metadata;
  return {
    name: childName(role, name) + suffix,
    namespace,
    labels: childLabels(role, name),
    ownerReferences: [
      { apiVersion: owner.apiVersion, kind: owner.kind, name, uid, controller: true, blockOwnerDeletion: true },
    ],
  };
}

/** Named after its content: a change rolls the pods, and an old pod that restarts meanwhile finds its own. */
function configMap(inputs: ChildInputs): Child {
  const { owner, workload, installation } = inputs;
  const config: WorkerConfig = {
    format: WORKER_CONFIG_FORMAT,
    namespace: owner.metadata.namespace,
    kafka: installation.kafka,
    cassandra: installation.cassandra,
    ...workload.assignment,
  };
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

function deployment(inputs: ChildInputs, configMapName: string): Child {
  const { owner, workload, installation, tokens } = inputs;
  const { name } = owner.metadata;
  // A claim may attach to one node at a time, and then an extra pod would wait for the old one for good.
  const rollingUpdate = workload.claimName
    ? { maxSurge: 0, maxUnavailable: 1 }
    : { maxSurge: '25%', maxUnavailable: 0 };
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: metadata(inputs),
    spec: {
      replicas: owner.spec.suspend ? 0 : owner.spec.replicas,
      revisionHistoryLimit: 1,
      selector: { matchLabels: selectorLabels(workload.assignment.role, name) },
      strategy: { type: 'RollingUpdate', rollingUpdate },
      template: desiredPod({ name, workload, image: installation.image, configMapName, tokens }),
    },
  };
}

/** Without this, a field that is no longer wanted would not tell the live object from the desired one. */
function stamped(child: Child): Child {
  return { ...child, metadata: { ...child.metadata, annotations: { [`${GROUP}/desired`]: fingerprint(child) } } };
}

/** In the order of applying. */
export function desiredChildren(inputs: ChildInputs): Child[] {
  const config = configMap(inputs);
  const services = takesRequests(inputs.workload) ? [service(inputs)] : [];
  return [config, deployment(inputs, config.metadata.name), ...services].map(stamped);
}
