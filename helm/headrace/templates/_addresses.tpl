{{- /* Takes a list or a comma-separated string, and gives the latter. */ -}}
{{- define "headrace.addresses" -}}
{{- $addresses := .value | default list | join "," | nospace | splitList "," | compact -}}
{{- if not $addresses -}}
{{- fail (printf "%s is required. Give it as in --set %s=%s" .name .name .example) -}}
{{- end -}}
{{- range $addresses -}}
{{- if not (regexMatch $.pattern .) -}}
{{- fail (printf "%s: %q is not an address such as %s" $.name . $.example) -}}
{{- end -}}
{{- end -}}
{{- join "," $addresses -}}
{{- end -}}

{{- define "headrace.brokers" -}}
{{- $pattern := `^([\w.-]+|\[[0-9A-Fa-f:.]+\]):\d+$` -}}
{{- include "headrace.addresses" (dict "name" "kafka.brokers" "value" .Values.kafka.brokers "pattern" $pattern "example" "kafka.data.svc:9092") -}}
{{- end -}}

{{- define "headrace.contactPoints" -}}
{{- $pattern := `^([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?$` -}}
{{- include "headrace.addresses" (dict "name" "cassandra.contactPoints" "value" .Values.cassandra.contactPoints "pattern" $pattern "example" "cassandra.data.svc:9042") -}}
{{- end -}}
