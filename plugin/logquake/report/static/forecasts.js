// Expected counts with their bands, after the history that they continue.

function forecastPlot(forecast, height, horizonsBack) {
  const { start, step, past } = forecast,
    horizon = forecast.expected.length * step;
  const series = present([
    { start, step, values: forecast.upper, lower: forecast.lower, style: "band.ahead", label: "95% band" },
    { start, step, values: forecast.expected, style: "curve.ahead", label: "Forecast" },
    past && { ...past, step, style: "curve.hue0", label: "Actual" },
  ]);
  const from = past
    ? Math.min(start, Math.max(data.start, start - Math.max(horizonsBack * horizon, 16 * horizonsBack * step)))
    : start;
  return [
    plot({
      label: `Forecast of ${forecast.title || "all messages"}`,
      series,
      from,
      to: start + horizon,
      height,
      behind: future(start),
    }),
    series,
  ];
}

const expectedInAll = ({ expected, step, unit }) =>
  `About ${roughly(Math.round((sum(expected) * step) / unit))} in the next ${spoken(expected.length * step)}`;

function trackRecord({ backtest }) {
  if (!backtest) return "";
  const { rmse, baseline_rmse: baseline, coverage } = backtest;
  return ` On held-out history its typical error was ${amount(rmse)} messages a unit (the mean of the same time of day: ${amount(baseline)}), and the band held ${percent(coverage)} of counts.`;
}

function marginCard(forecast) {
  const title = h("h3.clip.small", { title: forecast.title }, wording(forecast.title));
  return h(
    "div.card.margin",
    title,
    h("div.facts", { title: trackRecord(forecast) }, expectedInAll(forecast)),
    forecastPlot(forecast, 120, 1)[0],
  );
}

function forecastsSection() {
  const title = heading("Forecasts", "What comes next, if things go on as they have.");
  if (!data.forecasts.length) return [title, empty(data.noForecast || "No forecast was made.")];
  const total = data.forecasts.find((one) => !one.object && !one.actor),
    margins = data.forecasts.filter((one) => one !== total);
  const [chart, series] = total ? forecastPlot(total, 220, 3) : [];
  return [
    title,
    total &&
      h(
        "div.card",
        h("h3", "All messages"),
        h("p.muted.small", `${expectedInAll(total)}.${trackRecord(total)}`),
        chart,
        legend(series, `Messages per ${spoken(total.unit)}`),
      ),
    paged(h("div.grid.three"), margins, marginCard, 6),
  ];
}
