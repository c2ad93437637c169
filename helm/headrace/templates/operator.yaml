apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "headrace.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
spec:
  replicas: {{ int .Values.operator.replicas }}
  selector:
    matchLabels: {{- include "headrace.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "headrace.labels" . | nindent 8 }}
    spec:
      serviceAccountName: {{ include "headrace.name" . }}
      containers:
        - name: operator
          image: {{ include "headrace.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - operator
            - {{ printf "--image=%s" (include "headrace.image" .) | quote }}
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            {{- range .Values.image.pullSecrets }}
            - {{ printf "--image-pull-secret=%s" . | quote }}
            {{- end }}
            - {{ printf "--kafka=%s" (include "headrace.brokers" .) | quote }}
            - {{ printf "--cassandra=%s" (include "headrace.contactPoints" .) | quote }}
            {{- with .Values.cassandra.localDataCenter }}
            - {{ printf "--data-center=%s" . | quote }}
            {{- end }}
            - --replication-factor={{ int .Values.replicationFactor }}
            - {{ printf "--lease=%s/%s" .Release.Namespace (include "headrace.name" .) | quote }}
            {{- include "headrace.archiveFlags" . | trim | nindent 12 }}
            {{- include "headrace.optionalFlags" . | trim | nindent 12 }}
          env:
            # Left to themselves, V8 and glibc keep far more memory than so little work needs.
            - {name: NODE_OPTIONS, value: --max-semi-space-size=4}
            - {name: MALLOC_ARENA_MAX, value: "2"}
          ports:
            - name: http
              containerPort: 8080
          # The port opens once the operator has listed everything that it watches.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 180
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{- toYaml .Values.operator.resources | nindent 12 }}
          {{- include "headrace.containerSecurity" . | nindent 10 }}
          volumeMounts:
            - name: scratch
              mountPath: /tmp
      volumes:
        - name: scratch
          emptyDir: {}
      {{- with .Values.operator.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "headrace.selector" . | nindent 14 }}
      {{- include "headrace.podSettings" . | nindent 6 }}
{{- if and .Values.disruptionBudgets (gt (int .Values.operator.replicas) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "headrace.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "headrace.selector" . | nindent 6 }}
{{- end }}
