{{- /* Once the operator has gone, a finalizer of its would hold a deleted resource, and its namespace, for good. */ -}}
{{- define "headrace.releaseRules" -}}
- apiGroups: [headrace.dev]
  resources: [ingestsources, streamjobs, servingtables, batchviews]
  verbs: [list, patch]
{{- end -}}

{{- $name := printf "%s-uninstall" (include "headrace.base" .) -}}
{{- $hook := dict "helm.sh/hook" "post-delete" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations: {{- toYaml $hook | nindent 4 }}
{{- include "headrace.roles" (dict "root" . "name" $name "account" $name "annotations" $hook "rules" (include "headrace.releaseRules" .)) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations: {{- merge (dict "helm.sh/hook-weight" "1") $hook | toYaml | nindent 4 }}
spec:
  backoffLimit: 3
  activeDeadlineSeconds: 240
  template:
    spec:
      serviceAccountName: {{ $name }}
      restartPolicy: Never
      containers:
        - name: release
          image: {{ include "headrace.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - release-finalizers
            {{- range .Values.watchNamespaces }}
            - {{ printf "--namespace=%s" . | quote }}
            {{- end }}
          resources: {{- toYaml .Values.operator.resources | nindent 12 }}
          {{- include "headrace.containerSecurity" . | nindent 10 }}
      {{- include "headrace.podSettings" . | nindent 6 }}
