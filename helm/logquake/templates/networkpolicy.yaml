{{- define "logquake.networkPolicy" -}}
podSelector:
  matchLabels:
    {{- include "logquake.selector" . | nindent 4 }}
policyTypes: [Ingress, Egress]
{{- /* To Kubernetes, a rule with no peers means everyone. */}}
{{- with .Values.networkPolicy.from }}
ingress:
  - ports: [{port: monitoring}]
    from:
      {{- toYaml . | nindent 6 }}
{{- end }}
egress:
  - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
  {{- with .Values.networkPolicy.egress }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "logquake.metadata" (dict "root" .) | nindent 2 }}
spec:
  {{- include "logquake.networkPolicy" . | nindent 2 }}
{{- end }}
