{{- define "headrace.viewerRules" -}}
- apiGroups: [headrace.dev]
  resources: [ingestsources, streamjobs, servingtables, batchviews]
  verbs: [get, list, watch]
- apiGroups: [headrace.dev]
  resources: [ingestsources/scale, streamjobs/scale, servingtables/scale]
  verbs: [get]
{{- end -}}

{{- define "headrace.editorRules" -}}
# Not status, from which the operator restores pods.
- apiGroups: [headrace.dev]
  resources: [ingestsources, streamjobs, servingtables, batchviews]
  verbs: [get, list, watch, create, update, patch, delete, deletecollection]
- apiGroups: [headrace.dev]
  resources: [ingestsources/scale, streamjobs/scale, servingtables/scale]
  verbs: [get, update, patch]
{{- end -}}

{{- if .Values.rbac.userRoles }}
{{- $base := include "headrace.base" . }}
{{- $view := dict "rbac.authorization.k8s.io/aggregate-to-view" "true" }}
{{- $edit := dict "rbac.authorization.k8s.io/aggregate-to-edit" "true" }}
{{- include "headrace.roles" (dict "root" . "name" (printf "%s-viewer" $base) "labels" $view "rules" (include "headrace.viewerRules" .)) }}
{{- include "headrace.roles" (dict "root" . "name" (printf "%s-editor" $base) "labels" $edit "rules" (include "headrace.editorRules" .)) }}
{{- end }}
