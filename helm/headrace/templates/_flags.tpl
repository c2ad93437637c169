{{- /* The operator's flags for values that may be off or empty, as items of a list. */ -}}
{{- define "headrace.optionalFlags" -}}
{{- $values := .Values -}}
{{- $flags := dict
  "kafka-tls" $values.kafka.tls
  "kafka-secret" $values.kafka.secretName
  "kafka-replication-factor" (int $values.kafka.replicationFactor)
  "cassandra-tls" $values.cassandra.tls
  "cassandra-secret" $values.cassandra.secretName
  "cassandra-replication-factor" (int $values.cassandra.replicationFactor)
  "no-cassandra-host-check" (not $values.cassandra.checkHostName)
  "namespace" $values.watchNamespaces
  "allow-service-account" $values.allow.serviceAccounts
  "allow-host-path" $values.allow.hostPath
  "allow-privileged" $values.allow.privileged
  "allow-webhook" $values.alerts.allowedWebhooks
  "spark-role" (include "headrace.sparkRole" .)
  "spark-image" $values.spark.image
  "cpu-request" $values.workers.cpuRequest
  "no-disruption-budgets" (not $values.disruptionBudgets)
  "deletion-timeout" $values.deletionTimeout
-}}
{{- range $flag, $value := $flags -}}
{{- range ternary $value (list $value) (kindIs "slice" $value) | compact }}
- {{ ternary (printf "--%s" $flag) (printf "--%s=%v" $flag .) (kindIs "bool" .) | quote }}
{{- end -}}
{{- end -}}
{{- end -}}
