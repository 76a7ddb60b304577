// Curves and bands over time.

const canvas = (width, height, label, ...marks) =>
  s("svg.chart", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, marks);

function timeAxis(from, to, left, right) {
  const x = (time) => left + ((time - from) / (to - from)) * (right - left);
  return {
    from,
    to,
    left,
    right,
    x: (time) => +Math.min(Math.max(x(time), left), right).toFixed(1),
    time: (at) => Math.round(from + ((at - left) / (right - left)) * (to - from)),
  };
}

function timeLabels(axis, y) {
  const ticks = timeTicks(axis.from, axis.to, Math.max(2, (axis.right - axis.left) / 68));
  const clear = ([time]) => axis.x(time) > 18 && axis.x(time) < axis.right - 18;
  return ticks.filter(clear).map(([time, label]) => s("text.middle", { x: axis.x(time), y }, label));
}

/** A finding as a bar that stays visible however short it is. */
function span(selector, axis, found, y, height, least = 3) {
  const left = axis.x(found.start),
    length = axis.x(found.end) - left,
    width = Math.max(least, length);
  return s(`rect.${selector}`, {
    x: Math.min(left - (width - length) / 2, axis.right - width),
    y,
    width,
    height,
    rx: 1.5,
  });
}

/** The points of a series that lie on the axis, as runs of `[x, index]` between its gaps. */
function runsOf(series, axis) {
  const runs = [[]],
    first = Math.max(0, Math.floor((axis.from - series.start) / series.step));
  for (let at = first; at < series.values.length && series.start + at * series.step < axis.to; at++) {
    if (series.values[at] === null || series.lower?.[at] === null) runs.push([]);
    else {
      // A count covers its whole step. Where a step is wide enough to see that, it is drawn flat.
      const wide = (series.step / (axis.to - axis.from)) * (axis.right - axis.left) > 9;
      for (const part of wide ? [0, 1] : [0.5])
        runs.at(-1).push([axis.x(series.start + (at + part) * series.step), at]);
    }
  }
  return runs.filter((run) => run.length);
}

/** A series is `{start, step, values, style}`; with `lower` it is a band up to `values`. */
function trace(series, axis, y) {
  // A lone point is given twice, so that its round cap shows.
  const line = (run, values) =>
    (run.length > 1 ? run : [...run, ...run]).map(([x, at]) => `${x},${y(values[at])}`).join("L");
  const shape = (run) =>
    `M${line(run, series.values)}${series.lower ? `L${line([...run].reverse(), series.lower)}Z` : ""}`;
  return s(`path.${series.style}`, { d: runsOf(series, axis).map(shape).join("") });
}

const peakOf = (series, axis) =>
  largest(
    runsOf(series, axis)
      .flat()
      .map(([, at]) => series.values[at]),
  );

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function valuesAt(series, time) {
  const at = Math.floor((time - series.start) / series.step),
    value = series.values[at];
  if (value === null || value === undefined || !series.label) return null;
  return `${series.label}: ${series.lower ? `${amount(series.lower[at])} to ` : ""}${amount(value)}`;
}

/** `behind(axis, top, bottom)` and `above(...)` give further marks. */
function plot({ label, series, from, to, height, behind, above, zooms, top = 8 }) {
  return sized((width) => {
    const axis = timeAxis(from, to, 38, width),
      bottom = height - 20;
    const peak = (some) => largest(some.map((one) => peakOf(one, axis)));
    // A wide band that is only a backdrop must not flatten the curves.
    const most = Math.max(1, Math.min(peak(series), 2.5 * peak(series.filter((one) => !one.backdrop)))),
      step = roundStep(most / (height < 140 ? 3.5 : 6));
    const y = (value) => +(bottom - Math.min(value / most, 1) * (bottom - top)).toFixed(1);
    const levels = Array.from({ length: Math.floor(most / step) + 1 }, (_, at) => at * step).map((level) => [
      s("line.rule", { x1: axis.left, x2: width, y1: y(level), y2: y(level) }),
      s("text.end", { x: axis.left - 6, y: y(level) + 4 }, brief(level)),
    ]);
    const marks = [
      levels,
      behind?.(axis, top, bottom),
      series.map((one) => trace(one, axis, y)),
      above?.(axis, top, bottom),
    ];
    const describe = (time) => {
      const { start, step } = series.find((one) => valuesAt(one, time)) ?? { start: time, step: 1 };
      return [moment(time - ((time - start) % step)), [...series].reverse().map((one) => valuesAt(one, time))];
    };
    return follow(canvas(width, height, label, marks, timeLabels(axis, height - 4)), axis, bottom, describe, zooms);
  });
}

const onGrid = (values, style, label) =>
  values && { start: data.grid.start, step: data.grid.step, values, style, label };

/** The series of a place's counts, back to front. */
function againstExpected(counts, withBand) {
  return present([
    withBand &&
      counts.upper && { ...onGrid(counts.upper, "band.low", "Raises no alert"), lower: counts.lower, backdrop: true },
    onGrid(counts.expected, "curve.dashed.low", "Expected"),
    onGrid(counts.actual, "curve.hue0", "Actual"),
  ]);
}

function legend(series, hint) {
  const keys = [...series].reverse().filter((one) => one.label && one.values.some((value) => value !== null));
  return h(
    "div.legend",
    keys.map((one) => h("span", h(`i.key.${one.style}`), one.label)),
    hint && h("span.hint", hint),
  );
}

const marked = (incidents) => (incidents.length > MOST_MARKED ? `the worst ${MOST_MARKED} incidents` : "incidents");

const shading = (findings) => (axis, top, bottom) =>
  findings.slice(0, MOST_MARKED).map((found) => span(`band.${severity(found.score)}`, axis, found, top, bottom - top));

function sparkline(counts, { from, to }, width, findings) {
  const axis = timeAxis(from, Math.max(to, from + 1), 1, width - 1),
    series = againstExpected(counts);
  const most = Math.max(1, ...series.map((one) => peakOf(one, axis)));
  const y = (value) => +(32 - (30 * value) / most).toFixed(1);
  const marks = [shading(findings)(axis, 0, 34), series.map((one) => trace(one, axis, y))];
  return h("span.spark", canvas(width, 34, "Messages against expected", marks));
}
