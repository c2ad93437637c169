apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "headrace.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "headrace.name" . }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
rules:
  - apiGroups: [headrace.dev]
    resources: [ingestsources, streamjobs, servingtables, batchviews]
    verbs: [get, list, watch]
  - apiGroups: [headrace.dev]
    resources: [ingestsources/status, streamjobs/status, servingtables/status, batchviews/status]
    verbs: [patch]
  # Some clusters ask for this before an owner reference may block its owner's deletion.
  - apiGroups: [headrace.dev]
    resources: [ingestsources/finalizers, streamjobs/finalizers, servingtables/finalizers, batchviews/finalizers]
    verbs: [update]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [batch]
    resources: [cronjobs, jobs]
    verbs: [get, list, watch, create, patch, delete]
  # A pod's status says which claim or Secret it lacks, and how it ended.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [configmaps, services]
    verbs: [get, list, watch, create, patch, delete]
  # The operator reads only its own Secret, and changes none. RBAC cannot limit create by name.
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [headrace-tokens]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [secrets, events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "headrace.name" . }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "headrace.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "headrace.name" . }}
    namespace: {{ .Release.Namespace | quote }}
