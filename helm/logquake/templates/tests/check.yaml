apiVersion: v1
kind: Pod
metadata:
  name: {{ print (include "logquake.name" .) "-check" | quote }}
  namespace: {{ .Release.Namespace | quote }}
  {{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
  {{- include "logquake.podMetadata" (dict "root" . "component" "check" "annotations" $hook) | nindent 2 }}
spec:
  {{- include "logquake.pod" (dict "root" . "command" "check") | nindent 2 }}
