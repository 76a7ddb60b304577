title: Events
order: 1
description: Each kind of event, the templates that make it up, and when it came back.
since: now-30d
controls:
  - {title: Job, field: logquake.job, view: events}
  - {title: Signature, field: logquake.signature.name, view: events}
rows:
  - height: 12
    panels:
      - title: Signatures
        lens: table
        view: events
        columns:
          - {label: Id, of: terms, field: logquake.signature.id, size: 100, width: 200}
          - {label: Signature, of: terms, field: logquake.signature.name}
          - {label: Worst score, of: max, field: event.risk_score_norm, decimals: 0, width: 120}
          - {label: Occurrences, of: count, width: 120}
          - {label: Messages, of: sum, field: logquake.count, decimals: 0, width: 120}
          - {label: Last began, of: max, field: event.start, type: date, width: 230}
  - height: 13
    panels:
      - {title: Recurrences, chart: timeline}
  - height: 22
    panels:
      - {title: The main templates of the latest signatures, chart: templates}
  - height: 16
    panels:
      - {title: Occurrences, search: events}
