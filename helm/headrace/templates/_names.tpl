{{- define "headrace.base" -}}
{{- ternary .Release.Name (printf "%s-headrace" .Release.Name) (contains "headrace" .Release.Name) | trunc 42 | trimSuffix "-" -}}
{{- end -}}

{{- define "headrace.name" -}}
{{- include "headrace.base" . }}-operator
{{- end -}}

{{- define "headrace.selector" -}}
app.kubernetes.io/name: headrace
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: operator
{{- end -}}

{{- define "headrace.labels" -}}
{{ include "headrace.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "headrace.image" -}}
{{- /* A values file gives a tag of digits as a float, which would print with an exponent. */ -}}
{{- $tag := ternary (int64 .Values.image.tag) .Values.image.tag (kindIs "float64" .Values.image.tag) -}}
{{- printf "%s:%v" .Values.image.repository ($tag | default .Chart.AppVersion) -}}
{{- end -}}

{{- /* Empty where views may not run on Spark. */ -}}
{{- define "headrace.sparkRole" -}}
{{- if ternary .Values.spark.enabled .Values.crds.install (kindIs "bool" .Values.spark.enabled) -}}
{{- include "headrace.base" . }}-spark
{{- end -}}
{{- end -}}
