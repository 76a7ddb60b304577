apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "logquake.metadata" (dict "root" .) | nindent 2 }}
data:
  {{- include "logquake.files" . | nindent 2 }}
  # For `kubectl exec ... -- sh cli.sh status`: any command, with the connector's config and credentials.
  cli.sh: |
    exec logquake "$@" --config=logquake.yaml
    {{- range (include "logquake.secrets" (dict "root" . "overrides" dict) | fromYaml).settings }} \
      {{ print "--set=" . | replace "'" `'\''` | squote }}
    {{- end }}
