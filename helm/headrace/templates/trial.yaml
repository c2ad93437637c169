{{- /* One Kafka broker and one Cassandra node. Both images are run as their own users, and meet the restricted level. */ -}}
{{- define "headrace.trialKafka" -}}
image: {{ .Values.trial.kafkaImage | quote }}
resources:
  requests: {cpu: 250m, memory: 1Gi}
env:
  {{- $settings := dict
    "HEAP_OPTS" "-Xmx768m"
    "NODE_ID" "1"
    "PROCESS_ROLES" "broker,controller"
    "LISTENERS" "PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093"
    "ADVERTISED_LISTENERS" (printf "PLAINTEXT://%s" (include "headrace.brokers" .))
    "LISTENER_SECURITY_PROTOCOL_MAP" "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT"
    "CONTROLLER_LISTENER_NAMES" "CONTROLLER"
    "CONTROLLER_QUORUM_VOTERS" "1@127.0.0.1:9093"
    "LOG_DIRS" "/var/lib/kafka/data/log"
    "AUTO_CREATE_TOPICS_ENABLE" "false"
    "OFFSETS_TOPIC_REPLICATION_FACTOR" "1"
    "TRANSACTION_STATE_LOG_REPLICATION_FACTOR" "1"
    "TRANSACTION_STATE_LOG_MIN_ISR" "1"
    "GROUP_INITIAL_REBALANCE_DELAY_MS" "0"
  }}
  {{- range $name, $value := $settings }}
  - {name: KAFKA_{{ $name }}, value: {{ quote $value }}}
  {{- end }}
volumeMounts: [{name: data, mountPath: /var/lib/kafka/data}]
{{- end -}}

{{- define "headrace.trialCassandra" -}}
image: {{ .Values.trial.cassandraImage | quote }}
resources:
  requests: {cpu: 250m, memory: 2Gi}
env:
  - {name: MAX_HEAP_SIZE, value: 1G}
  - {name: HEAP_NEWSIZE, value: 256M}
  - {name: JVM_EXTRA_OPTS, value: "-Dcassandra.skip_wait_for_gossip_to_settle=0"}
volumeMounts: [{name: data, mountPath: /var/lib/cassandra}]
{{- end -}}

{{- if .Values.trial.enabled }}
{{- if gt (max .Values.replicationFactor .Values.kafka.replicationFactor .Values.cassandra.replicationFactor) 1 }}
{{- fail "the trial has one broker and one node, so replicationFactor must be 1" }}
{{- end }}
{{- range $backend, $facts := dict "kafka" (dict "port" 9092 "user" 1000 "container" "headrace.trialKafka") "cassandra" (dict "port" 9042 "user" 999 "container" "headrace.trialCassandra") }}
{{- $name := printf "%s-%s" (include "headrace.base" $) $backend }}
{{- $labels := dict "app.kubernetes.io/name" $backend "app.kubernetes.io/instance" $.Release.Name | toJson }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{ $labels }}
spec:
  # Headless, so that the name gives the address by which the node knows itself. The broker dials that before it is ready.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{ $labels }}
  ports: [{name: clients, port: {{ $facts.port }}}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{ $labels }}
spec:
  serviceName: {{ $name }}
  selector:
    matchLabels: {{ $labels }}
  template:
    metadata:
      labels: {{ $labels }}
    spec:
      automountServiceAccountToken: false
      # The images read variables as settings, and a service link could add one.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: {{ $facts.user }}
        runAsGroup: {{ $facts.user }}
        fsGroup: {{ $facts.user }}
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: {{ $backend }}
          {{- include $facts.container $ | nindent 10 }}
          readinessProbe:
            tcpSocket: {port: {{ $facts.port }}}
            periodSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $.Values.trial.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote $.Values.trial.storage }}}
{{- end }}
{{- end }}
