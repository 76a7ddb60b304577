title: Connector health
order: 4
description: Whether each job keeps up, and what it read.
since: now-24h
controls:
  - {title: Job, field: logquake.job, view: runs}
rows:
  - height: 8
    panels:
      - title: Jobs
        lens: table
        view: runs
        columns:
          - {label: Job, of: terms, field: logquake.job, size: 100}
          - {label: Windows, of: count}
          - {label: Read up to, of: max, field: logquake.run.end, type: date, width: 230}
          - {label: Last written, of: max, field: logquake.updated_at, type: date, width: 230}
          - {label: Messages, of: sum, field: logquake.run.messages, decimals: 0}
          - {label: Late, of: sum, field: logquake.run.late, decimals: 0}
          - {label: Skipped, of: sum, field: logquake.run.skipped, decimals: 0}
  - height: 11
    panels:
      - title: Lag behind the logs
        lens: line
        view: runs
        columns:
          - &job {label: Job, of: terms, field: logquake.job, size: 10}
          - &time {label: Time, of: date_histogram, field: logquake.updated_at}
          - {label: Lag, of: max, field: logquake.run.lag_ms, gaps: true}
      - title: Messages read
        lens: bar_stacked
        view: runs
        columns: [*job, *time, {label: Messages, of: sum, field: logquake.run.messages, decimals: 0}]
  - height: 11
    panels:
      - title: Time taken by a window
        lens: bar_stacked
        view: runs
        columns:
          - *time
          - {label: Reading, of: average, field: logquake.run.took_ms.read, gaps: true}
          - {label: Detecting, of: average, field: logquake.run.took_ms.detect, gaps: true}
      - title: Late and skipped messages
        lens: bar_stacked
        view: runs
        columns:
          - *time
          - {label: Late, of: sum, field: logquake.run.late, decimals: 0}
          - {label: Skipped, of: sum, field: logquake.run.skipped, decimals: 0}
