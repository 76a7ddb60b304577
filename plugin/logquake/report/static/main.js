// Draw the page, and draw it again when the filters or its width change.

const SECTIONS = {
  incidents: incidentsSection,
  timeline: timelineSection,
  signatures: signaturesSection,
  places: placesSection,
  topics: topicsSection,
  forecasts: forecastsSection,
  about: aboutSection,
};

/** Sections above `anchor`, or above the one being read, may change height; the scroll makes up for it. */
function render(anchor) {
  const edge = byId("filters").getBoundingClientRect().bottom + 60;
  const held = byId(
    anchor ?? Object.keys(SECTIONS).find((id) => byId(id).getBoundingClientRect().bottom > edge) ?? "incidents",
  );
  const top = held.getBoundingClientRect().top;
  hideTip();
  showFilters();
  for (const [id, build] of Object.entries(SECTIONS)) byId(id).replaceChildren(...present(build()));
  drawCharts();
  scrollBy(0, held.getBoundingClientRect().top - top);
}

byId("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
});

// A phone fires `resize` whenever its address bar moves; only the width matters.
let drawnWidth = innerWidth,
  redraw;
addEventListener("resize", () => {
  clearTimeout(redraw);
  if (innerWidth === drawnWidth) return;
  redraw = setTimeout(() => {
    drawnWidth = innerWidth;
    render();
  }, 120);
});

// Plain counts have no kinds of message, and so nothing to put in these.
if (!data.templates.length && !data.signatures.length && !data.topics.list.length) {
  for (const id of ["timeline", "signatures", "topics"]) {
    byId(id).hidden = document.querySelector(`nav [href="#${id}"]`).hidden = true;
    delete SECTIONS[id];
  }
}

showHeader();
setUpFilters();
render();
