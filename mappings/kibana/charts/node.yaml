$schema: https://vega.github.io/schema/vega-lite/v5.json
description: The highest place that the filters leave, against what was expected and the range that raises no alert.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
data:
  url:
    index: ${prefix}-counts
    "%context%": true
    "%timefield%": "@timestamp"
    body:
      size: 0
      aggs:
        job:
          terms: {field: logquake.job, size: 1, order: {_key: asc}}
          aggs:
            hierarchy:
              terms: {field: logquake.node.hierarchy, size: 1, order: {_key: asc}}
              aggs:
                # A path sorts before all paths below it.
                place:
                  terms: {field: logquake.node.path, size: 1, order: {_key: asc}, collect_mode: breadth_first}
                  aggs:
                    time:
                      date_histogram: {field: "@timestamp", interval: {"%autointerval%": 400}, min_doc_count: 1}
                      aggs:
                        actual: {avg: {field: logquake.count}}
                        expected: {avg: {field: logquake.expected}}
                        lower: {avg: {field: logquake.lower}}
                        upper: {avg: {field: logquake.upper}}
  format: {property: aggregations.job.buckets}
transform:
  - {calculate: datum.hierarchy.buckets, as: tree}
  - {flatten: [tree]}
  - {calculate: "datum.tree.place.buckets[0]", as: node}
  - {calculate: "datum.key + ' · ' + datum.tree.key + ' · ' + (datum.node.key == '/' ? 'everywhere' : datum.node.key)", as: name}
  - {calculate: datum.node.time.buckets, as: unit}
  - {flatten: [unit]}
  - {calculate: datum.unit.key, as: time}
  - {calculate: datum.unit.actual.value, as: actual}
  - {calculate: datum.unit.expected.value, as: expected}
  - {calculate: datum.unit.lower.value, as: lower}
  - {calculate: datum.unit.upper.value, as: upper}
encoding:
  x: {field: time, type: temporal, title: null, axis: {tickCount: 8}}
layer:
  - mark: {type: area, opacity: 0.35}
    encoding:
      y: {field: lower, type: quantitative, title: Messages per unit}
      y2: {field: upper}
      color:
        datum: Raises no alert
        scale: {domain: [Actual, Expected, Raises no alert], range: ["#2a6fdb", "#7d8799", "#b4bdcc"]}
        legend: {orient: bottom, title: null, symbolOpacity: 1}
  - mark: {type: line, strokeWidth: 1, strokeDash: [4, 3]}
    encoding:
      y: {field: expected, type: quantitative}
      color: {datum: Expected}
  - mark: {type: line, strokeWidth: 1.5}
    encoding:
      y: {field: actual, type: quantitative}
      color: {datum: Actual}
  - mark: {type: rule, strokeWidth: 4, opacity: 0}
    encoding:
      tooltip:
        - {field: time, type: temporal, title: Time, format: "%Y-%m-%d %H:%M"}
        - {field: actual, type: quantitative, title: Actual, format: ",.0f"}
        - {field: expected, type: quantitative, title: Expected, format: ",.0f"}
  - transform: [{aggregate: [{op: min, field: time, as: time}], groupby: [name]}]
    mark: {type: text, align: left, baseline: bottom, y: -6, fontSize: 13, fontWeight: bold, color: "#7d8799"}
    encoding:
      text: {field: name}
