// Each kind of event: what it is made of, and when it came back.

const FIRST_TEMPLATES = 4;
const shares = (items) => bars(items.map(({ text, share }) => [h("code", wording(text)), share, percent(share)]));

function recurrences(signature, events) {
  return sized((width) => {
    const axis = timeAxis(view.from, view.to, 0, width),
      marks = events.map((event) => eventBar(signature, event, axis, 10, 10));
    return canvas(width, 26, "When it occurred", s("rect.lane", { y: 10, width, height: 10, rx: 2 }), marks);
  });
}

function signatureCard({ signature, events }) {
  const rest = signature.templates.slice(FIRST_TEMPLATES),
    untold = signature.templateCount - signature.templates.length;
  const places = [...groupBy(events, (event) => placeName(event.node))].sort((a, b) => b[1].length - a[1].length);
  const more = present([
    signature.samples.length > 0 && "Sample lines",
    rest.length > 0 && counted(rest.length + untold, "more template"),
  ]);
  const facts = events.length > 0 && [
    h(
      "span",
      events.length === 1
        ? `Once, ${when(events[0])}`
        : `${whole(events.length)} times, last on ${moment(Math.max(...events.map((event) => event.start)))}`,
    ),
    h("span", places.length > 1 ? `in ${whole(places.length)} places, most often ${places[0][0]}` : places[0][0]),
    events.some((event) => event.scheduled) && h("span.tag.low", "On schedule"),
  ];
  return h(
    `div.card.signature.${signature.ink}`,
    h("h3", h("i.dot"), wording(signature.name)),
    h("div.facts", facts, h("code", { title: "The start of its id, for logquake label" }, signature.id.slice(0, 8))),
    events.length > 0 && recurrences(signature, events),
    shares(signature.templates.slice(0, FIRST_TEMPLATES)),
    more.length > 0 &&
      fold(more.join(" and "), () => [
        samples(signature.samples),
        shares(rest),
        untold > 0 && h("p.muted.small", `And ${whole(untold)} rarer ones.`),
      ]),
  );
}

function signaturesSection() {
  const lanes = eventLanes(),
    background = data.signatures.filter((signature) => signature.background);
  const normal = () =>
    paged(
      h("div.grid"),
      background.map((signature) => ({ signature, events: [] })),
      signatureCard,
      6,
    );
  return [
    heading(
      "Signatures",
      "Messages that come together make one kind of event. The figures are each template's share of it.",
    ),
    lanes.length
      ? paged(h("div.grid"), lanes, signatureCard, 6)
      : empty(isFiltered() ? "No event matches the filters." : "No events were found."),
    background.length > 0 && fold(`Normal traffic: ${counted(background.length, "background signature")}`, normal),
  ];
}
