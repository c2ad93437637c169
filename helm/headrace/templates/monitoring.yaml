{{- define "headrace.monitoringMetadata" -}}
namespace: {{ .Release.Namespace | quote }}
labels: {{- merge (dict) .Values.monitoring.labels (include "headrace.labels" . | fromYaml) | toYaml | nindent 2 }}
{{- end -}}

{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "headrace.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector: {{- include "headrace.selector" . | nindent 4 }}
  ports: [{name: http, port: 8080, targetPort: http}]
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "headrace.name" . }}
  {{- include "headrace.monitoringMetadata" . | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "headrace.selector" . | nindent 6 }}
  endpoints:
    - port: http
      interval: {{ .Values.monitoring.interval }}
      # The label namespace is that of the resource, not the operator's.
      honorLabels: true
---
# Stream and archive pods have no Service.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "headrace.base" . }}-workers
  {{- include "headrace.monitoringMetadata" . | nindent 2 }}
spec:
  namespaceSelector: {{ ternary (dict "any" true) (dict "matchNames" .Values.watchNamespaces) (empty .Values.watchNamespaces) | toJson }}
  selector:
    matchLabels: {app.kubernetes.io/managed-by: headrace}
  podMetricsEndpoints:
    - port: http
      interval: {{ .Values.monitoring.interval }}
      honorLabels: true
{{- end }}
{{- if .Values.monitoring.prometheusRule }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "headrace.base" . }}
  {{- include "headrace.monitoringMetadata" . | nindent 2 }}
spec: {{- .Files.Get "monitoring/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.grafanaDashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "headrace.base" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels:
    grafana_dashboard: "1"
    {{- include "headrace.labels" . | nindent 4 }}
data:
  headrace.json: {{ .Files.Get "monitoring/dashboard.json" | quote }}
{{- end }}
