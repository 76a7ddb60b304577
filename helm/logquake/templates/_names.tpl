{{/* At most 57 characters, which leaves room for "-setup" in a label. */}}
{{- define "logquake.name" -}}
{{- $default := ternary .Release.Name (printf "%s-logquake" .Release.Name) (contains "logquake" .Release.Name) -}}
{{- .Values.fullnameOverride | default $default | trunc 57 | trimSuffix "-" -}}
{{- end }}

{{- define "logquake.selector" -}}
app.kubernetes.io/name: logquake
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "logquake.connectorSelector" -}}
{{ include "logquake.selector" . }}
app.kubernetes.io/component: connector
{{- end }}

{{- define "logquake.labels" -}}
{{ include "logquake.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes root, and optionally suffix and labels. */}}
{{- define "logquake.metadata" -}}
name: {{ print (include "logquake.name" .root) (.suffix | default "") | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- merge (include "logquake.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 2 }}
{{- end }}
