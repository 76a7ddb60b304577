{{/* The data of the ConfigMap. Text is kept as it is; Helm sorts the keys of YAML. */}}
{{- define "logquake.files" -}}
{{- $config := required "set the value `config` to the content of logquake's config file: --set-file config=logquake.yaml" .Values.config -}}
{{- if not (kindIs "string" $config) }}{{ $config = toYaml $config }}{{ end -}}
{{- merge (dict "logquake.yaml" $config) .Values.files | toYaml -}}
{{- end }}

{{/*
What hands the Secrets to logquake, as YAML with settings, env and the sources of a projected volume.
Takes root and overrides. Settings name variables that logquake expands itself, so `ps` shows no secret.
*/}}
{{- define "logquake.secrets" -}}
{{- $config := .root.Values.config | default dict -}}
{{- if kindIs "string" $config }}{{ $config = fromYaml $config }}{{ end -}}
{{- $settings := list -}}
{{- $env := list -}}
{{- $sources := list -}}
{{- range $server := list "elasticsearch" "kibana" -}}
  {{- $secrets := deepCopy (get $.root.Values.secrets $server | default dict) -}}
  {{- $own := get $.overrides $server | default dict -}}
  {{- if or ($own.apiKey).name ($own.password).name }}{{ $secrets = omit $secrets "apiKey" "password" }}{{ end -}}
  {{- $secrets = mergeOverwrite $secrets (deepCopy $own) -}}
  {{- $variable := printf "LOGQUAKE_%s" (upper $server) -}}
  {{- $before := len $settings -}}

  {{- if and ($secrets.apiKey).name ($secrets.password).name -}}
    {{- fail (printf "secrets.%s names both an apiKey and a password; keep one" $server) -}}
  {{- else if ($secrets.apiKey).name -}}
    {{- $from := dict "name" $secrets.apiKey.name "key" ($secrets.apiKey.key | default "api_key") -}}
    {{- $env = append $env (dict "name" (print $variable "_API_KEY") "valueFrom" (dict "secretKeyRef" $from)) -}}
    {{- $settings = concat $settings (list (printf "%s.api_key=${%s_API_KEY}" $server $variable) (print $server ".username=null") (print $server ".password=null")) -}}
  {{- else if ($secrets.password).name -}}
    {{- $username := $secrets.password.username | default (get $config $server | default dict).username | default "elastic" -}}
    {{- $from := dict "name" $secrets.password.name "key" ($secrets.password.key | default $username) -}}
    {{- $env = append $env (dict "name" (print $variable "_PASSWORD") "valueFrom" (dict "secretKeyRef" $from)) -}}
    {{- $settings = concat $settings (list (printf "%s.username=%s" $server (quote $username)) (printf "%s.password=${%s_PASSWORD}" $server $variable) (print $server ".api_key=null")) -}}
  {{- end -}}

  {{- if ($secrets.ca).name -}}
    {{- $item := dict "key" ($secrets.ca.key | default "ca.crt") "path" (print $server "-ca.crt") -}}
    {{- $sources = append $sources (dict "secret" (dict "name" $secrets.ca.name "items" (list $item))) -}}
    {{- $settings = append $settings (printf "%s.ca_certs=/run/logquake/%s" $server $item.path) -}}
  {{- end -}}
  {{- if ($secrets.clientCertificate).name -}}
    {{- $items := list (dict "key" "tls.crt" "path" "client.crt") (dict "key" "tls.key" "path" "client.key") -}}
    {{- $sources = append $sources (dict "secret" (dict "name" $secrets.clientCertificate.name "items" $items)) -}}
    {{- $settings = concat $settings (list (print $server ".client_cert=/run/logquake/client.crt") (print $server ".client_key=/run/logquake/client.key")) -}}
  {{- end -}}

  {{- if and (eq $server "kibana") (gt (len $settings) $before) (not $config.kibana) -}}
    {{- fail "secrets.kibana is set, but config has no kibana.url; add it" -}}
  {{- end -}}
{{- end -}}
{{- dict "settings" $settings "env" $env "sources" $sources | toYaml -}}
{{- end }}
