$schema: https://vega.github.io/schema/vega-lite/v5.json
description: The five heaviest series of one job's forecast, each with its 95 % band.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
data:
  url:
    index: ${prefix}-forecasts
    "%context%": true
    "%timefield%": logquake.fitted_at
    body:
      size: 0
      aggs:
        job:
          terms: {field: logquake.job, size: 1, order: {_key: asc}}
          aggs:
            series:
              terms: {field: "logquake.forecast.${field}", size: 5, order: {weight: desc}}
              aggs:
                weight: {sum: {field: logquake.forecast.expected}}
                time:
                  date_histogram: {field: "@timestamp", fixed_interval: 15m, min_doc_count: 1}
                  aggs:
                    expected: {avg: {field: logquake.forecast.expected}}
                    lower: {avg: {field: logquake.forecast.lower}}
                    upper: {avg: {field: logquake.forecast.upper}}
  format: {property: aggregations.job.buckets}
transform:
  - {calculate: datum.series.buckets, as: one}
  - {flatten: [one]}
  - {calculate: datum.one.key, as: name}
  - {calculate: datum.one.time.buckets, as: unit}
  - {flatten: [unit]}
  - {calculate: datum.unit.key, as: time}
  - {calculate: datum.unit.expected.value, as: expected}
  - {calculate: datum.unit.lower.value, as: lower}
  - {calculate: datum.unit.upper.value, as: upper}
encoding:
  x: {field: time, type: temporal, title: null, axis: {tickCount: 6}}
  color:
    field: name
    type: nominal
    sort: null
    legend: {orient: bottom, direction: vertical, title: null, labelLimit: 480, symbolOpacity: 1}
layer:
  - mark: {type: area, opacity: 0.12}
    encoding:
      y: {field: lower, type: quantitative, title: Messages per unit, scale: {type: sqrt}}
      y2: {field: upper}
  - mark: {type: line, strokeWidth: 1.5}
    encoding:
      y: {field: expected, type: quantitative}
      tooltip:
        - {field: name, title: Series}
        - {field: time, type: temporal, title: Time, format: "%Y-%m-%d %H:%M"}
        - {field: expected, type: quantitative, title: Forecast, format: ",.1f"}
        - {field: lower, type: quantitative, title: At least, format: ",.0f"}
        - {field: upper, type: quantitative, title: At most, format: ",.0f"}
