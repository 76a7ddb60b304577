title: Forecasts
order: 3
description: The forecasts made in the time range, with their 95 % bands and their error on held-out history.
since: now-7d
controls:
  - {title: Job, field: logquake.job, view: forecasts}
  - {title: Object, field: logquake.forecast.object_text, view: forecasts}
  - {title: Actor, field: logquake.forecast.actor, view: forecasts}
rows:
  - height: 13
    panels:
      - {title: All messages, chart: forecast}
  - height: 15
    panels:
      - {title: The heaviest objects, chart: margins, with: {field: object_text}}
      - {title: The heaviest actors, chart: margins, with: {field: actor}}
  - height: 9
    panels:
      - title: Error on held-out history
        lens: table
        view: forecasts
        columns:
          - {label: Job, of: terms, field: logquake.job, size: 20}
          - {label: Series, of: terms, field: logquake.forecast.margin, size: 4}
          - {label: Method, of: terms, field: logquake.forecast.method, size: 5}
          - {label: Expected per unit, of: average, field: logquake.forecast.expected, decimals: 1}
          - {label: RMSE, of: average, field: logquake.forecast.backtest.rmse, decimals: 2}
          - {label: RMSE of the same-slot mean, of: average, field: logquake.forecast.backtest.baseline_rmse, decimals: 2}
          - {label: Inside the band, of: average, field: logquake.forecast.backtest.coverage, format: percent, decimals: 0}
  - height: 14
    panels:
      - {title: Topics, search: topics}
