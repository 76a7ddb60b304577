apiVersion: v2
name: logquake
description: Events, located anomalies, forecasts and paging from the logs in Elasticsearch or OpenSearch
type: application
version: 0.1.0
appVersion: "0.1.0"
keywords: [elasticsearch, opensearch, logs, anomaly-detection, alerting]
annotations:
  licenses: Apache-2.0
