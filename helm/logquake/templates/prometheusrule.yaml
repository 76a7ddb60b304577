{{- if .Values.prometheusRule.enabled }}
{{- $ours := printf "{namespace=%q, service=%q}" .Release.Namespace (include "logquake.name" .) }}
{{- $byJob := "by (namespace, service, job_name)" }}
{{- $job := "{{ $labels.job_name }}" }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "logquake.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  groups:
    - name: logquake
      rules:
        - alert: LogquakeDown
          expr: absent(logquake_build_info{{ $ours }})
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: No logquake pod reports metrics, so nothing is being detected.
        - alert: LogquakeJobNotRunning
          expr: max {{ $byJob }} (logquake_lease_held{{ $ours }}) == 0
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: No replica runs job {{ $job }}. Check that the pods can reach Elasticsearch.
        - alert: LogquakeJobBehind
          expr: max {{ $byJob }} (logquake_lag_seconds{{ $ours }}) > {{ int .Values.prometheusRule.maxLagSeconds }}
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: Job {{ $job }} is {{ "{{ $value | humanizeDuration }}" }} behind, so its alerts are late.
        - alert: LogquakeJobFailing
          expr: >-
            sum {{ $byJob }} (increase(logquake_errors_total{{ $ours }}[15m])) > 0
            unless sum {{ $byJob }} (increase(logquake_windows_total{{ $ours }}[15m])) > 0
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Job {{ $job }} has only failed for 15 minutes. The pod's log names the cause.
        - alert: LogquakeNotificationsStuck
          expr: >-
            max {{ $byJob }} (logquake_outbox_pending{{ $ours }}) > 0
            and sum {{ $byJob }} (increase(logquake_notification_failures_total{{ $ours }}[15m])) > 0
          for: 15m
          labels: {severity: critical}
          annotations:
            summary: A receiver does not take the notifications of job {{ $job }}. The pod's log names it.
        - alert: LogquakeNotificationsDropped
          expr: sum {{ $byJob }} (increase(logquake_notifications_dropped_total{{ $ours }}[1h])) > 0
          labels: {severity: warning}
          annotations:
            summary: Job {{ $job }} gave up on notifications. The pod's log names their incidents.
{{- end }}
