// TriMine's plots: topics over time, and objects and actors between the three heaviest topics.

const TOPIC_CURVES = 6,
  NAMED_POINTS = 7;

function topicPlot(topics) {
  // The forecast is shown only while the view reaches the present.
  const ahead = view.to === data.end && topics[0].ahead?.start <= data.end + topics[0].step && topics[0].ahead;
  const series = topics
    .slice(0, TOPIC_CURVES)
    .flatMap(({ step, past, ahead: next }, rank) => [
      past && { ...past, step, style: `curve.${hue(rank)}`, label: `Topic ${rank + 1}` },
      ahead && next && { ...next, step, style: `curve.dashed.${hue(rank)}`, label: `Topic ${rank + 1}, forecast` },
    ]);
  const endOf = ({ start, values }) => start + values.length * topics[0].step;
  // Topics are fitted on recent history, which may be a small part of the log.
  const from = Math.max(view.from, topics[0].past.start),
    to = ahead ? Math.max(view.to, endOf(ahead)) : view.to;
  if (from >= Math.min(to, endOf(topics[0].past)))
    return h(
      "p.muted.small",
      `The topics were fitted on ${moment(topics[0].past.start)} to ${moment(endOf(topics[0].past))}, which is not in view.`,
    );
  const label = `Messages per ${spoken(topics[0].step)} in each topic`;
  const chart = plot({
    label,
    series: present(series).reverse(),
    from,
    to,
    height: 220,
    behind: ahead ? future(ahead.start) : null,
    zooms: true,
  });
  return [h("h3", "Over time"), h("p.muted.small", `${label}${ahead ? "; dashed is the forecast" : ""}.`), chart];
}

const future = (start) => (axis, top, bottom) => s("path.boundary", { d: `M${axis.x(start)},${top}V${bottom}` });

function topicRow(topic, rank) {
  const name = h("span.clip", h("i.dot"), h("b", `${rank + 1} `), wording(topic.title));
  const row = h(
    `details.${rank < TOPIC_CURVES ? hue(rank) : "low"}`,
    h("summary.topic", name, h("span.muted", percent(topic.share))),
  );
  return lazy(row, () => h("div.grid", h("div", shares(topic.objects)), h("div", shares(topic.actors))));
}

function ternary(points, label) {
  return sized((width) => {
    const side = Math.min(width - 40, 380),
      height = 0.866 * side + 62,
      left = (width - side) / 2,
      base = height - 32;
    const corners = [
      [width / 2, 30],
      [left, base],
      [left + side, base],
    ];
    const at = (weights) =>
      [0, 1].map((axis) => +sum(weights.map((weight, corner) => weight * corners[corner][axis])).toFixed(1));
    const mesh = [0, 0.25, 0.5, 0.75].flatMap((share) =>
      [0, 1, 2].map((corner) =>
        [1, 2].map((other) =>
          at([0, 1, 2].map((k) => (k === corner ? share : k === (corner + other) % 3 ? 1 - share : 0))),
        ),
      ),
    );
    const heaviest = largest(points.map((point) => point.count)),
      radius = (point) => 3 + 8 * Math.sqrt(point.count / (heaviest || 1));
    const dots = points.map((point) => {
      const [cx, cy] = at(point.weights),
        ink = hue(point.weights.indexOf(largest(point.weights)));
      const mix = point.weights.map((weight, rank) => `topic ${rank + 1}: ${percent(weight)}`).join(", ");
      const dot = s(`circle.point.${ink}${point.outlier ? ".outlier" : ""}`, { cx, cy, r: radius(point) });
      return tipped(dot, () => [point.text, counted(point.count, "message"), mix, point.outlier && "Fits no topic"]);
    });
    // Outliers are named first, then the heaviest, wherever a name covers no other.
    const taken = [],
      names = [];
    for (const point of [...points].sort((a, b) => b.outlier - a.outlier)) {
      const [x, y] = at(point.weights),
        right = x < width / 2 + 0.2 * side,
        from = x + (right ? 1 : -1) * (radius(point) + 4);
      const crowd =
        points.filter((other) => Math.hypot(at(other.weights)[0] - x, at(other.weights)[1] - y) < 14).length - 1;
      const text =
        fit(point.text, Math.min(190, (right ? width - from : from) - 28), 11.5) + (crowd ? ` +${crowd}` : "");
      const length = ruler.measureText(text).width;
      const box = { left: right ? from : from - length, right: right ? from + length : from, y };
      if (taken.some((other) => Math.abs(other.y - y) < 16 && other.left < box.right + 8 && box.left < other.right + 8))
        continue;
      names.push(s(`text.halo${right ? "" : ".end"}`, { x: from, y: y + 4, "pointer-events": "none" }, text));
      if (taken.push(box) === NAMED_POINTS) break;
    }
    const titles = corners
      .slice(0, data.topics.list.length)
      .map(([x, y], rank) =>
        s(
          `text.inked.middle.${hue(rank)}`,
          { x: x + [0, 6, -6][rank], y: rank ? y + 26 : y - 17 },
          `Topic ${rank + 1}`,
        ),
      );
    return canvas(
      width,
      height,
      label,
      s("path.rule", { d: mesh.map((ends) => `M${ends.join("L")}`).join("") }),
      dots,
      names,
      titles,
    );
  });
}

function ternaryCard([aspect, points]) {
  const field = points[0].field,
    title = field === "template" ? "Templates" : `${aspect === "object" ? "Objects" : "Actors"}: ${field}`;
  const about = "Nearer a corner is more of that topic. Size is volume.";
  return h(
    "div.card.ternary",
    h("h3", title),
    h("p.muted.small", about, points.some((point) => point.outlier) && " Outliers are ringed."),
    ternary(points, title),
  );
}

const inLocalTime = (text) =>
  text.replace(/\d{4}-\d\d-\d\dT[\d:]{8}\.000Z/, (iso) => (Date.parse(iso) ? moment(Date.parse(iso)) : iso));

function topicsSection() {
  const { list, points, outliers } = data.topics;
  const title = heading("Topics", "What is normal: kinds of message, and their senders, that rise and fall together.");
  if (!list.length) return [title, empty("No topics were fitted.")];
  return [
    title,
    h("div.card", list[0].past && topicPlot(list), paged(h("div"), list, topicRow, TOPIC_CURVES)),
    h("div.grid", [...groupBy(points, (point) => point.aspect)].map(ternaryCard)),
    outliers.length > 0 &&
      h(
        "div.card",
        h("h3", "What fits no topic"),
        paged(h("ul.small"), outliers, (text) => h("li", wording(inLocalTime(text))), 4),
      ),
  ];
}
