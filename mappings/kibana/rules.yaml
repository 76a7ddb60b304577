# Rules look back from now on `logquake.updated_at`, so they see a finding when it is written, whenever it began.
findings:
  new-event:
    title: A new kind of event
    when: {term: {logquake.alert.type: new_event}}
  high-score:
    title: A high-scoring incident
    when: {range: {event.risk_score_norm: {gte: 75}}}
  silent-source:
    title: A source has gone silent
    when: {term: {logquake.alert.type: drop}}

# What no rule on findings fires for.
never:
  - term: {logquake.backfill: true}
  - term: {logquake.refuted: true}
  - exists: {field: logquake.suppressed.by}

# Fires when a job has written no such run.
stalled:
  title: The connector has stalled
  when: {term: {logquake.run.outcome: success}}
