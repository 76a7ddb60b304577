config: |
  # Text keeps its comments and its order.
  elasticsearch: {url: "https://es.example:9200"}
  jobs:
    - name: network
      index: logs-network-*
      hierarchies:
        where: [site, host.name]
        by_service: [service.name]
      maintenance: [{at: "22:30", duration: 2h, days: [sat], timezone: Europe/Berlin}]
      mutes: [{template: "{{ not a template }} *"}]
  notify:
    - {type: slack, url: "${SLACK_URL}"}
files:
  sites.csv: |
    host.name,site
    web-1,fra
secrets:
  elasticsearch:
    apiKey: {name: logquake, key: encoded}
    ca: {name: corporate-ca, key: bundle.pem}
    clientCertificate: {name: logquake-tls}
setup:
  secrets:
    elasticsearch:
      password: {name: admin, username: admin}
env:
  - {name: SLACK_URL, valueFrom: {secretKeyRef: {name: paging, key: slack}}}
envFrom: [{configMapRef: {name: proxy}}]
volumes: [{name: trust, secret: {secretName: receivers-ca}}]
volumeMounts: [{name: trust, mountPath: /run/trust, readOnly: true}]
image:
  repository: registry.example/logquake
  digest: sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
imagePullSecrets: [{name: pull}]
replicas: 3
port: 8080
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule: {enabled: true, labels: {release: prometheus}}
networkPolicy: {enabled: true}
podDisruptionBudget: {enabled: true, maxUnavailable: 50%}
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
livenessProbe: {failureThreshold: 10}
serviceAccountName: observer
priorityClassName: monitoring
podLabels: {team: sre}
podAnnotations: {example.org/owner: sre}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: pool, operator: In, values: [tools]}]}]
topologySpreadConstraints:
  - {maxSkew: 1, topologyKey: kubernetes.io/hostname, whenUnsatisfiable: ScheduleAnyway}
