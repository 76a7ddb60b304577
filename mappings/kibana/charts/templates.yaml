$schema: https://vega.github.io/schema/vega-lite/v5.json
description: The share of each main template in the signatures that were seen in the time range.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
data:
  url:
    index: ${prefix}-signatures
    body:
      size: 7
      sort: [{logquake.signature.last_seen: desc}]
      _source: [logquake.signature.id, logquake.signature.name, logquake.signature.templates]
      query:
        bool:
          must: ["%dashboard_context-must_clause%"]
          must_not: ["%dashboard_context-must_not_clause%", {term: {logquake.signature.background: true}}]
          filter:
            - "%dashboard_context-filter_clause%"
            - range: {logquake.signature.first_seen: {lte: {"%timefilter%": max}, format: epoch_millis}}
            - range: {logquake.signature.last_seen: {gte: {"%timefilter%": min}, format: epoch_millis}}
  format: {property: hits.hits}
transform:
  - {calculate: datum._source.logquake.signature.name, as: signature}
  - {calculate: datum._source.logquake.signature.templates, as: template}
  - {window: [{op: row_number, as: recency}]}
  - {flatten: [template]}
  - {calculate: datum.template.probability, as: share}
  - {calculate: datum.template.text, as: text}
  - {window: [{op: row_number, as: rank}], groupby: [recency], sort: [{field: share, order: descending}]}
  # Fewer signatures leave room for more of their templates.
  - {joinaggregate: [{op: max, field: recency, as: signatures}]}
  - {filter: datum.rank * datum.signatures <= 28}
  # Two signatures may share a template, so a row is named by its number; the axis drops that again.
  - {calculate: "pad(toString(100 * datum.recency + datum.rank), 4, '0', 'left') + datum.text", as: row}
mark: {type: bar, height: {band: 0.7}}
encoding:
  x: {field: share, type: quantitative, title: "Share of the signature's messages", axis: {format: "%", tickCount: 5}}
  y:
    field: row
    type: nominal
    title: null
    axis: {labelExpr: "slice(datum.value, 4)", labelLimit: 480, ticks: false, domain: false, labelPadding: 8}
  color:
    field: signature
    type: nominal
    title: Signature
    sort: {field: recency, op: min}
    legend: {labelLimit: 280}
  tooltip:
    - {field: signature, title: Signature}
    - {field: text, title: Template}
    - {field: share, type: quantitative, title: Share, format: .1%}
