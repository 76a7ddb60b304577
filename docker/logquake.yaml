# The config that compose.yaml mounts. The job waits until an index matches its pattern.
elasticsearch:
  url: http://elasticsearch:9200
kibana:
  url: http://kibana:5601
  public_url: http://localhost:5601
jobs:
  - name: logs
    index: logs-*
