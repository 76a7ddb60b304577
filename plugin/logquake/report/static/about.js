// What was read, what was assumed, and what the page leaves out.

function showHeader() {
  const { messages, incidents, open, sources } = data.totals;
  const found = incidents ? counted(incidents, "incident") : "No incidents";
  const serious = data.incidents.filter((it) => !it.quiet && it.score >= 75).length;
  const state =
    (incidents > 20 && incidents <= data.incidents.length ? `, ${whole(serious)} scoring 75 or more` : "") +
    (open ? `, ${whole(open)} still open` : "");
  byId("verdict").textContent =
    messages || incidents ? `${found} in ${spoken(data.end - data.start)}${state}` : "No messages";
  const name =
    sources === 1
      ? data.sources[0].split(/[\\/]/).filter(Boolean).at(-1)
      : sources
        ? counted(sources, "source")
        : data.job;
  const range = data.start ? `${moment(data.start, true)} to ${moment(data.end - 1, true)} (${data.zone})` : "";
  byId("scope").textContent = present([
    name === "-" ? "standard input" : name,
    counted(messages, "message"),
    range,
  ]).join(" · ");
}

function aboutSection() {
  const { messages, skipped, events, templates, sources } = data.totals,
    { step, unit } = data.grid;
  const list = (title, items) =>
    items.length > 0 && [
      h("h4", title),
      h(
        "ul.small",
        items.map((item) => h("li", item)),
      ),
    ];
  const read = present([
    `${counted(messages, "message")} of ${counted(templates, "template")}, with ${counted(events, "event")}.`,
    skipped > 0 && `${counted(skipped, "line")} could not be read.`,
    `Counts were judged per ${spoken(unit)}${step > unit ? `; the charts sum them per ${spoken(step)}` : ""}.`,
    "A score runs from 0 to 100. From 50, an alert is meant to wake someone.",
  ]);
  const unnamed = sources - data.sources.length;
  return [
    h("h2", "About this report"),
    h(
      "div.card.about",
      list("Figures", read),
      list("Notes", data.notes),
      list("Assumed", data.assumptions),
      list(
        "Left out",
        data.omitted.length ? [...data.omitted, "The NDJSON files written with this page hold everything."] : [],
      ),
      sources > 0 &&
        fold(counted(sources, "source"), () =>
          h(
            "ul.small",
            data.sources.map((source) => h("li", source)),
            unnamed > 0 && h("li", `and ${whole(unnamed)} more`),
          ),
        ),
    ),
  ];
}
