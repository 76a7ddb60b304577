// One place of the hierarchy against what was expected, and the places below it.

const goTo = (node) => look({ place: node.length > 1 || roots.length > 1 ? node : null }, "places");

function crumbs(node) {
  const name = (depth) => (depth ? node[depth] : roots.length > 1 ? `All of ${node[0]}` : "Everywhere");
  const step = (_, depth) =>
    depth < node.length - 1
      ? [button(name(depth), () => goTo(node.slice(0, depth + 1)), ".plain"), h("span.muted", "/")]
      : h("span", name(depth));
  const others = roots
    .filter((root) => root[0] !== node[0])
    .map((root) => button(`Switch to ${root[0]}`, () => goTo(root)));
  return [h("div.crumbs", node.map(step)), others.length > 0 && h("div.actions", others)];
}

/** Over the columns that had an expectation; none has while a place warms up. */
function departure(counts) {
  const expected = columnsOf(counts.expected, view.from, view.to),
    usual = sum(expected);
  const actual = sum(columnsOf(counts.actual, view.from, view.to).filter((_, at) => expected[at] !== null));
  if (usual < 1) return "–";
  const change = Math.round(100 * (actual / usual - 1));
  return change >= 100
    ? `${amount(actual / usual)}×`
    : `${change > 0 ? "+" : change < 0 ? "−" : ""}${Math.abs(change)}%`;
}

function placeRow({ node, counts, total, incidents }) {
  return h(
    "button.place",
    { type: "button", click: () => goTo(node) },
    h("span.clip", node.at(-1)),
    counts ? sparkline(counts, view, Math.round(Math.min(620, 0.42 * innerWidth)), incidents) : h("span.spark"),
    h("span", counts ? brief(total) : "–"),
    h("span", counts ? departure(counts) : "–"),
    h("span", incidents.length ? h(`span.tag.${severity(incidents[0].score)}`, whole(incidents.length)) : "–"),
  );
}

function placesSection() {
  const title = heading(
    "Places",
    "Messages against what was expected, from the top of the hierarchy down. Pick a place to go into it.",
  );
  if (!data.places.length) return [title, empty("No counts by place were kept.")];
  const node = view.place ?? data.places[0].node,
    counts = countsAt(node),
    series = againstExpected(counts, true);
  const standing = data.incidents.filter((it) => !it.quiet && inView(it));
  const below = nodes
    .filter((other) => other.length === node.length + 1 && isUnder(other, node))
    .map((child) => {
      const own = placeByKey.get(keyOf(child)),
        incidents = standing.filter((it) => it.nodes.some((at) => isUnder(at, child)));
      return { node: child, counts: own, total: own ? sum(columnsOf(own.actual, view.from, view.to)) : 0, incidents };
    });
  below.sort((a, b) => (b.incidents[0]?.score ?? -1) - (a.incidents[0]?.score ?? -1) || b.total - a.total);
  const columns = h(
    "div.place.heading",
    h("span", "Below it"),
    h("span.spark"),
    ["Messages", "Against expected", "Incidents"].map((text) => h("span", text)),
  );
  const label = `Messages per ${spoken(data.grid.step)}`;
  return [
    title,
    h(
      "div.card",
      crumbs(node),
      counts.node?.length < node.length &&
        h("p.muted.small", `This place has no counts of its own here; these are of ${placeName(counts.node)}.`),
      plot({ label, series, from: view.from, to: view.to, height: 220, behind: shading(standing), zooms: true }),
      legend(series, `${label}; ${marked(standing)} are shaded.`),
    ),
    below.length > 0 && paged(h("div.card.flush", columns), below, placeRow, 8),
    below.some((row) => !row.counts || columnsOf(row.counts.actual, view.from, view.to).includes(null)) &&
      h(
        "p.muted.small.note",
        "A place is counted on its own only while it is busy enough; in a gap, its messages count in the place above.",
      ),
  ];
}
