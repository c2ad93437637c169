{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $policy := . }}
{{- $namespaces := .namespaces | default $.Values.watchNamespaces }}
{{- if not $namespaces }}
{{- fail "networkPolicy needs the pipelines' namespaces. Give them as in --set 'networkPolicy.namespaces={telco}'" }}
{{- end }}
{{- $workers := dict "app.kubernetes.io/managed-by" "headrace" }}
{{- $roles := dict "key" "headrace.dev/role" "operator" "In" }}
{{- $serving := dict "matchLabels" $workers "matchExpressions" (list (merge (dict "values" (list "ingest" "serve")) $roles)) }}
{{- $spark := dict "matchLabels" $workers "matchExpressions" (list (merge (dict "values" (list "batch" "spark")) $roles)) }}
{{- $rules := list (list $.Release.Namespace "operator" (dict "matchLabels" (include "headrace.selector" $ | fromYaml)) .monitoring) }}
{{- range $namespaces }}
{{- $rules = append $rules (list . "workers" (dict "matchLabels" $workers) $policy.monitoring) }}
{{- $rules = append $rules (list . "clients" $serving ($policy.clients | default (list (dict "podSelector" dict)))) }}
{{- if include "headrace.sparkRole" $ }}
{{- $rules = append $rules (list . "spark" $spark (list (dict "podSelector" $spark))) }}
{{- end }}
{{- end }}
{{- range $rules }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "headrace.base" $ }}-{{ index . 1 }}
  namespace: {{ index . 0 | quote }}
  labels: {{- include "headrace.labels" $ | nindent 4 }}
spec:
  podSelector: {{- index . 2 | toYaml | nindent 4 }}
  policyTypes: [Ingress]
  {{- /* A rule with no peers would admit everyone. */}}
  {{- if index . 3 }}
  ingress:
    - from: {{- index . 3 | toYaml | nindent 8 }}
      {{- if ne (index . 1) "spark" }}
      ports: [{port: http}]
      {{- end }}
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
