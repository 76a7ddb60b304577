{{- if .Values.podDisruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "logquake.metadata" (dict "root" .) | nindent 2 }}
spec:
  maxUnavailable: {{ toYaml .Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "logquake.connectorSelector" . | nindent 6 }}
{{- end }}
