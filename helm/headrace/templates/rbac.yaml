{{- define "headrace.operatorRules" -}}
# A resource is patched only for the finalizer that deletionPolicy: Delete needs.
- apiGroups: [headrace.dev]
  resources: [ingestsources, streamjobs, servingtables, batchviews]
  verbs: [get, list, watch, patch]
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
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [configmaps, services]
  verbs: [get, list, watch, create, patch, delete]
# A pod's status and Events say which claim or Secret it lacks, and how it ended.
- apiGroups: [""]
  resources: [pods, events]
  verbs: [list, watch]
# The operator reads only these Secrets, and changes none. RBAC cannot limit create by name.
- apiGroups: [""]
  resources: [secrets]
  resourceNames: {{ list "headrace-tokens" .Values.kafka.secretName .Values.cassandra.secretName (dig "s3" "secretName" "" (.Values.archive | default dict)) | compact | uniq | toJson }}
  verbs: [get, list, watch]
- apiGroups: [""]
  resources: [secrets, events]
  verbs: [create]
{{- with include "headrace.sparkRole" . }}
# It gives each Spark view an account, and deletes the executors that a killed driver leaves.
- apiGroups: [""]
  resources: [serviceaccounts]
  verbs: [get, create]
- apiGroups: [rbac.authorization.k8s.io]
  resources: [rolebindings]
  verbs: [get, create]
- apiGroups: [rbac.authorization.k8s.io]
  resources: [{{ ternary "clusterroles" "roles" (empty $.Values.watchNamespaces) }}]
  resourceNames: [{{ . }}]
  verbs: [bind]
- apiGroups: [""]
  resources: [pods]
  verbs: [delete]
{{- end }}
{{- end -}}

{{- define "headrace.sparkRules" -}}
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, create, delete, deletecollection]
{{- end -}}

{{- define "headrace.leaseRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "headrace.name" . }}]
  verbs: [get, update]
{{- end -}}

{{- $name := include "headrace.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
{{- include "headrace.roles" (dict "root" . "name" $name "account" $name "rules" (include "headrace.operatorRules" .)) }}
{{- include "headrace.roles" (dict "root" . "name" (printf "%s-lease" $name) "account" $name "rules" (include "headrace.leaseRules" .) "namespaces" (list .Release.Namespace)) }}
{{- with include "headrace.sparkRole" . }}
{{- include "headrace.roles" (dict "root" $ "name" . "rules" (include "headrace.sparkRules" $)) }}
{{- end }}
