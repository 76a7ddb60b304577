apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "logquake.metadata" (dict "root" .) | nindent 2 }}
spec:
  replicas: {{ int .Values.replicas }}
  # Leases let old and new pods overlap, so the old one works on until the new one is ready.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      {{- include "logquake.connectorSelector" . | nindent 6 }}
  template:
    metadata:
      {{- $checksum := dict "checksum/config" (include "logquake.files" . | sha256sum) }}
      {{- include "logquake.podMetadata" (dict "root" . "component" "connector" "annotations" $checksum) | nindent 6 }}
    spec:
      {{- include "logquake.pod" (dict "root" . "command" "run") | nindent 6 }}
