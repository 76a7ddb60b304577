{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "logquake.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "logquake.selector" . | nindent 6 }}
  endpoints:
    - {port: monitoring, path: /metrics, interval: {{ quote .Values.serviceMonitor.interval }}}
{{- end }}
