{{- /* The operator's flags for the archive, as items of a list. Empty when there is none. */ -}}
{{- define "headrace.archiveFlags" -}}
{{- $archive := .Values.archive | default dict -}}
{{- $s3 := $archive.s3 | default dict -}}
{{- if and $archive.claimName $s3.bucket -}}
{{- fail "give archive.claimName or archive.s3, not both" -}}
{{- end -}}
{{- if and (compact (values $s3)) (not $s3.bucket) -}}
{{- fail "archive.s3 needs a bucket. Give it as in --set archive.s3.bucket=history" -}}
{{- end -}}
{{- $flags := dict "archive-claim" $archive.claimName "s3-bucket" $s3.bucket "s3-prefix" $s3.prefix "s3-endpoint" $s3.endpoint "s3-region" $s3.region "s3-secret" $s3.secretName -}}
{{- range $flag, $value := $flags -}}
{{- if $value }}
- {{ printf "--%s=%s" $flag $value | quote }}
{{- end -}}
{{- end -}}
{{- end -}}
