$schema: https://vega.github.io/schema/vega-lite/v5.json
description: One lane for each of the worst signatures, with a bar for each occurrence that touches the time range.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
data:
  url:
    index: ${prefix}-events
    body:
      size: 0
      query:
        bool:
          must: ["%dashboard_context-must_clause%"]
          must_not: ["%dashboard_context-must_not_clause%"]
          filter:
            - "%dashboard_context-filter_clause%"
            - range: {event.start: {lte: {"%timefilter%": max}, format: epoch_millis}}
            - range: {event.end: {gte: {"%timefilter%": min}, format: epoch_millis}}
      aggs:
        signatures:
          terms: {field: logquake.signature.id, size: 15, order: {worst: desc}}
          aggs:
            worst: {max: {field: event.risk_score_norm}}
            # Only to bring the edges of the time range into the reply.
            picked:
              date_range:
                field: event.start
                format: epoch_millis
                ranges: [{from: {"%timefilter%": min}, to: {"%timefilter%": max}}]
            latest:
              top_hits:
                size: 100
                sort: [{event.start: desc}]
                _source:
                  - event.start
                  - event.end
                  - event.risk_score_norm
                  - message
                  - logquake.signature.name
                  - logquake.node.path
                  - logquake.count
  format: {property: aggregations.signatures.buckets}
transform:
  - {calculate: datum.latest.hits.hits, as: hit}
  - {calculate: "truncate(datum.hit[0]._source.logquake.signature.name, 48) + ' · ' + slice(datum.key, 0, 4)", as: lane}
  - {calculate: datum.worst.value, as: worst_score}
  - {calculate: "datum.picked.buckets[0].from", as: since}
  - {calculate: "datum.picked.buckets[0].to", as: until}
  - {flatten: [hit]}
  - {calculate: toDate(datum.hit._source.event.start), as: start}
  - {calculate: toDate(datum.hit._source.event.end), as: end}
  - {calculate: datum.hit._source.event.risk_score_norm, as: score}
  - {calculate: datum.hit._source.message, as: what}
  - {calculate: datum.hit._source.logquake.node.path, as: place}
  - {calculate: datum.hit._source.logquake.count, as: messages}
encoding:
  y:
    field: lane
    type: nominal
    title: null
    sort: {field: worst_score, op: max, order: descending}
    axis: {labelLimit: 340, ticks: false, domain: false, labelPadding: 8}
layer:
  - transform: [{window: [{op: row_number, as: nth}], groupby: [lane]}, {filter: datum.nth == 1}]
    mark: {type: rule, color: "#8b9bb4", opacity: 0.4}
    encoding:
      x: {field: since, type: temporal, title: null, axis: {tickCount: 8}}
      x2: {field: until}
  # The stroke keeps an event of a few minutes visible in a range of weeks.
  - mark: {type: bar, height: {band: 0.55}, strokeWidth: 4, strokeJoin: round}
    encoding:
      x: {field: start, type: temporal}
      x2: {field: end}
      fill: &score
        field: score
        type: quantitative
        title: Score
        scale: {domain: [0, 50, 100], range: ["#8b9bb4", "#e8a33d", "#d1342f"], interpolate: rgb}
      stroke: *score
      tooltip:
        - {field: what, title: What}
        - {field: place, title: Where}
        - {field: start, type: temporal, title: From, format: "%Y-%m-%d %H:%M"}
        - {field: end, type: temporal, title: To, format: "%Y-%m-%d %H:%M"}
        - {field: messages, type: quantitative, title: Messages, format: ","}
        - {field: score, type: quantitative, title: Score, format: d}
