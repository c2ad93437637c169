/** Kubernetes objects as the API server sends them, and where each kind lives. */
import { pluralOf } from '../../crds/definition.ts';
import { API_VERSION, type Kind, type Resource } from '../../crds/kinds.ts';
import type { Status } from '../../crds/status.ts';

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
  blockOwnerDeletion?: boolean;
}

export interface Metadata {
  name: string;
  namespace: string;
  uid?: string;
  resourceVersion?: string;
  generation?: number;
  deletionTimestamp?: string;
  finalizers?: string[];
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: OwnerReference[];
}

const CORE_KINDS = {
  ConfigMap: { apiVersion: 'v1', plural: 'configmaps' },
  CronJob: { apiVersion: 'batch/v1', plural: 'cronjobs' },
  Deployment: { apiVersion: 'apps/v1', plural: 'deployments' },
  Event: { apiVersion: 'v1', plural: 'events' },
  Job: { apiVersion: 'batch/v1', plural: 'jobs' },
  Lease: { apiVersion: 'coordination.k8s.io/v1', plural: 'leases' },
  PodDisruptionBudget: { apiVersion: 'policy/v1', plural: 'poddisruptionbudgets' },
  Pod: { apiVersion: 'v1', plural: 'pods' },
  RoleBinding: { apiVersion: 'rbac.authorization.k8s.io/v1', plural: 'rolebindings' },
  Secret: { apiVersion: 'v1', plural: 'secrets' },
  Service: { apiVersion: 'v1', plural: 'services' },
  ServiceAccount: { apiVersion: 'v1', plural: 'serviceaccounts' },
};

export type ObjectKind = Kind | keyof typeof CORE_KINDS;

export interface KubernetesObject {
  apiVersion: string;
  kind: ObjectKind;
  metadata: Metadata;
}

/** One of Headrace's own resources, as stored. */
export type LiveResource<K extends Kind = Kind> = Resource<K> & {
  metadata: Metadata & { uid: string; generation: number };
  status?: Status;
};

export interface Secret extends KubernetesObject {
  /** In base64. */
  data?: Record<string, string>;
}

export interface PodTemplateSpec {
  metadata: Pick<Metadata, 'labels' | 'annotations'>;
  spec: object;
}

export interface Deployment extends KubernetesObject {
  spec: { replicas: number; selector: { matchLabels: Record<string, string> }; template: PodTemplateSpec };
  status?: {
    observedGeneration?: number;
    replicas?: number;
    updatedReplicas?: number;
    readyReplicas?: number;
    availableReplicas?: number;
    terminatingReplicas?: number;
    conditions?: { type: string; status: string; reason?: string; message?: string }[];
  };
}

export interface JobCondition {
  type: string;
  status: string;
  reason?: string;
  lastTransitionTime?: string;
}

export interface Job extends KubernetesObject {
  spec: object;
  status?: { conditions?: JobCondition[] };
}

export interface Termination {
  exitCode: number;
  reason?: string;
  message?: string;
  finishedAt?: string;
}

interface ContainerState {
  waiting?: { reason?: string; message?: string };
  running?: object;
  terminated?: Termination;
}

export interface Pod extends KubernetesObject {
  status?: {
    phase?: string;
    conditions?: { type: string; status: string; message?: string }[];
    initContainerStatuses?: { state?: ContainerState }[];
    containerStatuses?: {
      ready?: boolean;
      restartCount?: number;
      state?: ContainerState;
      lastState?: ContainerState;
    }[];
  };
  /** Not of the pod itself: only an Event tells why a volume cannot be mounted. */
  mountFailure?: string;
}

export interface PodEvent extends KubernetesObject {
  involvedObject: { name: string; uid: string };
  message: string;
}

export interface Address {
  kind: ObjectKind;
  namespace: string;
  name: string;
}

export function addressOf({ kind, metadata: { namespace, name } }: KubernetesObject): Address {
  return { kind, namespace, name };
}

function isCoreKind(kind: ObjectKind): kind is keyof typeof CORE_KINDS {
  return kind in CORE_KINDS;
}

/** Without a namespace, the collection of the whole cluster. */
export function collectionPath(kind: ObjectKind, namespace?: string): string {
  const { apiVersion, plural } = isCoreKind(kind)
    ? CORE_KINDS[kind]
    : { apiVersion: API_VERSION, plural: pluralOf(kind) };
  const root = apiVersion.includes('/') ? '/apis' : '/api';
  return `${root}/${apiVersion}${namespace ? `/namespaces/${namespace}` : ''}/${plural}`;
}

export function objectPath({ kind, namespace, name }: Address): string {
  return `${collectionPath(kind, namespace)}/${encodeURIComponent(name)}`;
}
