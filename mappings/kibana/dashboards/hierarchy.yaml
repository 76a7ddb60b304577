title: Hierarchy
order: 2
description: Where messages come from. Click a tile to drill into it; remove its filter to go back up.
since: now-7d
controls:
  - {title: Job, field: logquake.job, view: counts}
  - {title: Hierarchy, field: logquake.node.hierarchy, view: counts}
  - {title: Place, field: logquake.node.path, view: counts}
rows:
  - height: 18
    panels:
      - {title: "Messages by place: click to drill in", chart: treemap}
  - height: 12
    panels:
      - {title: "The place in view: actual against expected", chart: node}
  - height: 16
    panels:
      - {title: Alerts here and below, search: alerts}
