// Events by signature, over the picture of every kind of message by time.

const FIRST_LANES = 10,
  FIRST_ROWS = 24,
  SHADES = 5,
  MOST_BOUNDARY_LINES = 60;
let wholeTimeline = false;

function eventLanes() {
  const bySignature = groupBy(data.events.filter(inView), (event) => event.signature);
  return data.signatures
    .filter(({ id }) => bySignature.has(id))
    .map((signature) => ({ signature, events: bySignature.get(signature.id) }));
}

/** Each lane's main templates in its colour, then the heaviest others. */
function templateRows(lanes) {
  const rows = data.templates.map((template) => ({
    ...template,
    ink: "low",
    total: sum(columnsOf(template.actual, view.from, view.to)),
  }));
  const left = new Map(
    rows
      .filter((row) => row.total)
      .sort((a, b) => b.total - a.total)
      .map((row) => [row.id, row]),
  );
  const each = view.signature
    ? 12
    : wholeTimeline
      ? 5
      : Math.min(4, Math.max(1, Math.floor((FIRST_ROWS - 6) / lanes.length)));
  const owned = lanes.flatMap(({ signature }) =>
    signature.templates.slice(0, each).flatMap(({ id, share }, rank) => {
      const row = left.get(id);
      return (!rank || share >= 0.05) && left.delete(id) ? { ...row, ink: signature.ink } : [];
    }),
  );
  return [...owned, ...left.values()];
}

/** One path for each shade. A cell is at least three pixels wide and shows the busiest column in it. */
function heat(row, axis, y, height) {
  const { start, step } = data.grid,
    first = Math.max(0, columnAt(axis.from)),
    values = columnsOf(row.actual, axis.from, axis.to);
  const stride = Math.ceil((3 * values.length) / (axis.right - axis.left)),
    peak = largest(values);
  const shapes = Array(SHADES).fill("");
  for (let at = 0; at < values.length; at += stride) {
    const value = largest(values.slice(at, at + stride));
    if (!value) continue;
    const [left, right] = [at, at + stride].map((column) => Math.round(axis.x(start + (first + column) * step)));
    shapes[Math.ceil(SHADES * (value / peak) ** 0.7) - 1] += `M${left},${y}H${right}v${height}H${left}z`;
  }
  // Everyday rows stay pale, so that those of events stand out.
  const opacities = row.ink === "low" ? [0.14, 0.22, 0.32, 0.46, 0.7] : [0.3, 0.45, 0.62, 0.8, 1];
  return shapes.map((d, shade) => d && s(`path.solid.${row.ink}`, { d, opacity: opacities[shade] }));
}

function eventBar(signature, event, axis, y, height) {
  const lines = () => [
    signature.name,
    when(event),
    placeName(event.node),
    `${counted(event.count ?? 0, "message")}, score ${whole(event.score)}`,
  ];
  const bar = span(`solid.event.${signature.ink}`, axis, event, y, height, 5);
  return tipped(bar, lines, () => look(around(event, 6), "timeline"));
}

function boundaries(axis, top, bottom) {
  const xs = data.boundaries
    .filter((time) => time > axis.from && time < axis.to)
    .map((time) => Math.round(axis.x(time)) + 0.5);
  const distinct = [...new Set(xs)],
    upright = (from, to) => distinct.map((x) => `M${x},${from}V${to}`).join("");
  const sparse = distinct.length <= Math.min(MOST_BOUNDARY_LINES, (axis.right - axis.left) / 14);
  return [s("path.notch", { d: upright(top - 9, top - 3) }), sparse && s("path.boundary", { d: upright(top, bottom) })];
}

function timelineChart(width, lanes, rows) {
  // On a phone a name stands above its row, not beside it.
  const narrow = width < 640,
    axis = timeAxis(view.from, view.to, narrow ? 0 : Math.min(360, 0.34 * width), width);
  const marks = [timeLabels(axis, 12)],
    drawn = [],
    bands = [];
  let y = 20;
  function title(text) {
    marks.push(s("text.title", { x: 0, y: y + 13 }, text));
    y += narrow ? 26 : 21;
  }
  function lane(text, ink, height, gap, draw, click) {
    const name = s(
      "text.name",
      { x: 13, y: y + (narrow ? 10 : height / 2 + 4) },
      fit(text, (narrow ? width : axis.left - 10) - 14),
    );
    marks.push(
      s(`rect.solid.${ink}`, { x: 0, y: y + (narrow ? 2 : height / 2 - 4), width: 8, height: 8, rx: 2 }),
      tipped(name, () => [text], click),
    );
    if (narrow) [y, height, gap] = [y + 15, height - 5, gap + 2];
    marks.push(s("rect.lane", { x: axis.left, y, width: width - axis.left, height }));
    drawn.push(draw(y, height));
    y += height + gap;
  }
  if (lanes.length) title("EVENTS, BY SIGNATURE");
  for (const { signature, events } of lanes) {
    const draw = (top, height) => events.map((event) => eventBar(signature, event, axis, top + 1, height - 2));
    lane(signature.name, signature.ink, 19, 3, draw, () => look({ signature: signature.id }, "timeline"));
  }
  if (rows.length) {
    y += lanes.length ? 8 : 0;
    title("MESSAGES, BY TEMPLATE");
    const top = y;
    for (const row of rows) {
      lane(row.text, row.ink, 15, 2, (at, height) => heat(row, axis, at, height));
      bands.push([y, row]);
    }
    const [notches, lines] = boundaries(axis, top, y);
    marks.push(notches, !narrow && lines);
    bands.unshift([top, null]);
  }
  marks.push(drawn, timeLabels(axis, y + 14));
  function describe(time, at) {
    const row = bands.find(([bottom]) => at < bottom)?.[1],
      column = columnAt(time),
      { start, step } = data.grid;
    return row
      ? [
          row.text,
          `${counted(row.actual[column] ?? 0, "message")} in the ${spoken(step)} from ${moment(start + column * step)}`,
        ]
      : [moment(time)];
  }
  return follow(canvas(width, y + 20, "Events and messages by time", marks), axis, y, describe, true);
}

function timelineSection() {
  const allLanes = eventLanes(),
    lanes = wholeTimeline ? allLanes : allLanes.slice(0, FIRST_LANES);
  const allRows = templateRows(lanes),
    rows = wholeTimeline ? allRows : allRows.slice(0, FIRST_ROWS);
  const more = present([
    allLanes.length > lanes.length && counted(allLanes.length - lanes.length, "more signature"),
    allRows.length > rows.length && counted(allRows.length - rows.length, "more template"),
  ]);
  function toggle() {
    wholeTimeline = !wholeTimeline;
    render("timeline");
  }
  const key = h(
    "div.legend",
    h(
      "span",
      `A stronger colour is more messages, against the row's own peak${view.place ? "; the rows count all places" : ""}.`,
    ),
    data.boundaries.length > 0 &&
      h("span", "Notches and dotted lines are episode boundaries: there the mix of messages changed."),
  );
  return [
    heading(
      "Timeline",
      "When each kind of event happened, and what was being logged. Drag to zoom, or click an event.",
    ),
    lanes.length + rows.length
      ? h(
          "div.card",
          sized((width) => timelineChart(width, lanes, rows)),
          key,
        )
      : empty("There are no events or templates to show here."),
    (more.length > 0 || wholeTimeline) &&
      h("div.actions", button(wholeTimeline ? "Show fewer" : `Show ${more.join(" and ")}`, toggle)),
  ];
}
