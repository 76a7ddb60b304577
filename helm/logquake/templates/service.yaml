apiVersion: v1
kind: Service
metadata:
  {{- include "logquake.metadata" (dict "root" .) | nindent 2 }}
spec:
  # A pod that cannot reach Elasticsearch is not ready, and that is when its metrics matter.
  publishNotReadyAddresses: true
  selector:
    {{- include "logquake.connectorSelector" . | nindent 4 }}
  ports:
    - {name: monitoring, port: {{ int .Values.port }}, targetPort: monitoring}
