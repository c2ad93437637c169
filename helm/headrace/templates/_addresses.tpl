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

{{- /* Takes the root, the addresses that were given, and the name and port of the trial's Service. */ -}}
{{- define "headrace.orTrial" -}}
{{- $root := index . 0 -}}
{{- if not $root.Values.trial.enabled -}}
{{- index . 1 | default list | join "," -}}
{{- else if index . 1 -}}
{{- fail (printf "give the address of %s or trial.enabled, not both" (index . 2)) -}}
{{- else -}}
{{- printf "%s-%s.%s.svc:%d" (include "headrace.base" $root) (index . 2) $root.Release.Namespace (index . 3) -}}
{{- end -}}
{{- end -}}

{{- define "headrace.brokers" -}}
{{- $pattern := `^([\w.-]+|\[[0-9A-Fa-f:.]+\]):\d+$` -}}
{{- include "headrace.addresses" (dict "name" "kafka.brokers" "value" (include "headrace.orTrial" (list . .Values.kafka.brokers "kafka" 9092)) "pattern" $pattern "example" "kafka.data.svc:9092") -}}
{{- end -}}

{{- define "headrace.contactPoints" -}}
{{- $pattern := `^([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?$` -}}
{{- include "headrace.addresses" (dict "name" "cassandra.contactPoints" "value" (include "headrace.orTrial" (list . .Values.cassandra.contactPoints "cassandra" 9042)) "pattern" $pattern "example" "cassandra.data.svc:9042") -}}
{{- end -}}
