{{- range .Values.ingress.hosts }}
{{- $service := ternary (printf "%v-serve" .table) (printf "%v-ingest" .source) (hasKey . "table") }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ printf "%s-%s" $service (sha256sum .host | trunc 8) }}
  namespace: {{ .namespace | quote }}
  labels: {{- include "headrace.labels" $ | nindent 4 }}
  {{- with $.Values.ingress.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with $.Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecretName }}
  tls:
    - hosts: [{{ quote .host }}]
      secretName: {{ quote .tlsSecretName }}
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths:
          # A source takes only its own routes, so that one host can serve several sources and a table.
          {{- $paths := ternary (list "/") (list (printf "/v1/sources/%v/records" .source) (printf "/v1/sources/%v/stream" .source)) (hasKey . "table") }}
          {{- range $paths }}
          - path: {{ . }}
            pathType: Prefix
            backend:
              service:
                name: {{ $service }}
                port: {name: http}
          {{- end }}
{{- end }}
