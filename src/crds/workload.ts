/** The fields with which every kind shapes its pods. */
import { Type, type Static, type TInteger, type TSchema, type TString, type TUnsafe } from '@sinclair/typebox';
import { Choice, rules } from './vocabulary.ts';

function TextMap(description: string, options: object = {}): TUnsafe<Record<string, string>> {
  return Type.Unsafe({ type: 'object', description, additionalProperties: { type: 'string' }, ...options });
}

/** A part of a pod's spec that is passed on as it is. The API server checks it when the Deployment is applied. */
function PodField(description: string): TUnsafe<Record<string, unknown>> {
  return Type.Unsafe({ type: 'object', description, 'x-kubernetes-preserve-unknown-fields': true });
}

function Quantities(description: string): TUnsafe<Record<string, string | number>> {
  // Int-or-string would refuse `cpu: 0.5`, which a pod takes.
  const quantity = { 'x-kubernetes-preserve-unknown-fields': true };
  return Type.Unsafe({ type: 'object', description, additionalProperties: quantity });
}

function List<T extends TSchema>(item: T, description: string): TUnsafe<Static<T>[]> {
  return Type.Unsafe(Type.Array(item, { description, maxItems: 64 }));
}

const Resources = Type.Object(
  {
    requests: Type.Optional(Quantities('What a pod is guaranteed, such as cpu: 500m and memory: 512Mi.')),
    limits: Type.Optional(Quantities('The most that a pod may use.')),
  },
  { description: 'The CPU and memory of each pod. Giving it replaces the default requests.' },
);

const Toleration = Type.Object(
  {
    key: Type.Optional(Type.String({ description: 'The key of the taint. Left out, it matches every key.' })),
    operator: Type.Optional(Choice(['Equal', 'Exists'], { description: 'How the value is compared.' })),
    value: Type.Optional(Type.String({ description: 'The value of the taint, with Equal.' })),
    effect: Type.Optional(
      Choice(['NoSchedule', 'PreferNoSchedule', 'NoExecute'], {
        description: 'The effect of the taint. Left out, it matches every effect.',
      }),
    ),
    tolerationSeconds: Type.Optional(Type.Integer({ description: 'How long a NoExecute taint is tolerated.' })),
  },
  { description: 'One taint to tolerate.' },
);

function Id(description: string): TInteger {
  return Type.Integer({ description, format: 'int64', minimum: 0, maximum: 2 ** 31 - 1 });
}

function ObjectName(description: string): TString {
  return Type.String({ description, minLength: 1, maxLength: 253 });
}

const Identity = Type.Object(
  {
    runAsUser: Type.Optional(Id('The user, 1000 by default. The chart must allow 0.')),
    runAsGroup: Type.Optional(Id('The group, 1000 by default.')),
    fsGroup: Type.Optional(Id('The group that volumes are given to.')),
    supplementalGroups: Type.Optional(List(Id('A group.'), 'Further groups, as for files that another user drops.')),
  },
  { description: 'Who the process runs as.' },
);

const PodTemplate = Type.Object(
  {
    labels: Type.Optional(
      TextMap('Added to the labels of each pod.', {
        maxProperties: 64,
        ...rules({
          rule: "self.all(key, !key.startsWith('headrace.dev/'))",
          message: 'labels under headrace.dev/ belong to the operator',
        }),
      }),
    ),
    annotations: Type.Optional(
      TextMap('Added to the annotations of each pod.', {
        maxProperties: 64,
        ...rules(
          {
            rule: "self.all(key, !key.startsWith('headrace.dev/'))",
            message: 'annotations under headrace.dev/ belong to the operator',
          },
          {
            rule: "self.all(key, !key.startsWith('container.apparmor.security.beta.kubernetes.io/'))",
            message: 'annotations cannot change the AppArmor profile',
          },
        ),
      }),
    ),
    resources: Type.Optional(Resources),
    nodeSelector: Type.Optional(TextMap('The labels that a node must have.')),
    tolerations: Type.Optional(List(Toleration, 'The taints that the pods tolerate.')),
    affinity: Type.Optional(PodField('Node and pod affinity, as in the spec of a pod.')),
    topologySpreadConstraints: Type.Optional(
      List(PodField('One constraint, as in the spec of a pod.'), 'How the pods spread over zones and nodes.'),
    ),
    priorityClassName: Type.Optional(ObjectName('The priority class. The chart must allow those of the system.')),
    env: Type.Optional(List(PodField('One variable, as in a container.'), 'Added to the environment.')),
    envFrom: Type.Optional(List(PodField('A ConfigMap or Secret, as in a container.'), 'Added to the environment.')),
    volumes: Type.Optional(
      List(PodField('One volume, as in a pod.'), 'Added to the volumes. One named scratch replaces that of /tmp.'),
    ),
    volumeMounts: Type.Optional(List(PodField('One mount, as in a container.'), 'Where the added volumes appear.')),
    serviceAccountName: Type.Optional(ObjectName('A service account that the chart allows, as for a cloud identity.')),
    securityContext: Type.Optional(Identity),
    containerSecurityContext: Type.Optional(
      PodField("Laid over the container's security context. The chart must allow privileged pods."),
    ),
  },
  { description: 'The size, placement, labels, environment and volumes of the pods. A local run has no pods.' },
);

export const workloadFields = {
  suspend: Type.Optional(Type.Boolean({ description: 'Stops the pods of this resource. Its data is kept.' })),
  podTemplate: Type.Optional(PodTemplate),
  deletionPolicy: Type.Optional(
    Choice(['Retain', 'Delete'], {
      description: "Whether the resource's data stays when it is deleted from a cluster. Retain is the default.",
    }),
  ),
};

export type PodTemplate = Static<typeof PodTemplate>;
