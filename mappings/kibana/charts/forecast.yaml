$schema: https://vega.github.io/schema/vega-lite/v5.json
description: All messages of one job in the time range, and the forecast that was made in it.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
data:
  url:
    index: ${prefix}-counts,${prefix}-forecasts
    body:
      size: 0
      query:
        bool:
          must: ["%dashboard_context-must_clause%"]
          must_not: ["%dashboard_context-must_not_clause%"]
          filter: ["%dashboard_context-filter_clause%"]
          minimum_should_match: 1
          should:
            - bool: {filter: [{term: {logquake.node.depth: 0}}, {range: {"@timestamp": {"%timefilter%": true}}}]}
            - bool:
                filter:
                  - term: {logquake.forecast.margin: total}
                  - range: {logquake.fitted_at: {"%timefilter%": true}}
      aggs:
        job:
          terms: {field: logquake.job, size: 1, order: {_key: asc}}
          aggs:
            time:
              date_histogram: {field: "@timestamp", interval: {"%autointerval%": 400}, min_doc_count: 1}
              aggs:
                actual: {avg: {field: logquake.count}}
                expected: {avg: {field: logquake.forecast.expected}}
                lower: {avg: {field: logquake.forecast.lower}}
                upper: {avg: {field: logquake.forecast.upper}}
  format: {property: aggregations.job.buckets}
transform:
  - {calculate: datum.key, as: name}
  - {calculate: datum.time.buckets, as: unit}
  - {flatten: [unit]}
  - {calculate: datum.unit.key, as: time}
  - {calculate: datum.unit.actual.value, as: actual}
  - {calculate: datum.unit.expected.value, as: expected}
  - {calculate: datum.unit.lower.value, as: lower}
  - {calculate: datum.unit.upper.value, as: upper}
encoding:
  x: {field: time, type: temporal, title: null, axis: {tickCount: 8}}
layer:
  - mark: {type: area, opacity: 0.4}
    encoding:
      y: {field: lower, type: quantitative, title: Messages per unit}
      y2: {field: upper}
      color:
        datum: 95 % band
        scale: {domain: [Actual, Forecast, 95 % band], range: ["#2a6fdb", "#8a4fd3", "#c3a6e9"]}
        legend: {orient: bottom, title: null, symbolOpacity: 1}
  - mark: {type: line, strokeWidth: 1.5}
    encoding:
      y: {field: expected, type: quantitative}
      color: {datum: Forecast}
  - mark: {type: line, strokeWidth: 1.5}
    encoding:
      y: {field: actual, type: quantitative}
      color: {datum: Actual}
  - mark: {type: rule, strokeWidth: 4, opacity: 0}
    encoding:
      tooltip:
        - {field: time, type: temporal, title: Time, format: "%Y-%m-%d %H:%M"}
        - {field: actual, type: quantitative, title: Actual, format: ",.0f"}
        - {field: expected, type: quantitative, title: Forecast, format: ",.0f"}
        - {field: lower, type: quantitative, title: At least, format: ",.0f"}
        - {field: upper, type: quantitative, title: At most, format: ",.0f"}
  - transform: [{aggregate: [{op: min, field: time, as: time}], groupby: [name]}]
    mark: {type: text, align: left, baseline: bottom, y: -6, fontSize: 13, fontWeight: bold, color: "#7d8799"}
    encoding:
      text: {field: name}
