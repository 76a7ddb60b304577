// What the filters leave in view.

const EVERYTHING = { from: data.start, to: data.end, signature: "", place: null, score: 0 };
const view = { ...EVERYTHING };

/** Changes the filters. `anchor` is the id of the section that must not move on the screen. */
function look(change, anchor) {
  Object.assign(view, change);
  view.from = Math.min(Math.max(view.from, data.start), data.end - SECOND);
  view.to = Math.max(Math.min(view.to, data.end), view.from + SECOND);
  render(anchor);
}

/** A span around a finding, with enough on both sides to see what is normal. */
function around(found, columns) {
  const margin = Math.max(2 * (found.end - found.start), columns * data.grid.step);
  return { from: Math.max(data.start, found.start - margin), to: Math.min(data.end, found.end + margin) };
}

const keyOf = (node) => JSON.stringify(node);
const isUnder = (node, top) => top.every((part, depth) => node[depth] === part);
const isFiltered = () => Object.keys(view).some((key) => view[key] !== EVERYTHING[key]);
const inTime = (found) => found.start <= view.to && found.end >= view.from;

/** An incident is in view by any of its findings. */
function inView(found) {
  return (
    inTime(found) &&
    found.score >= view.score &&
    (!view.signature || (found.signatures ?? [found.signature]).includes(view.signature)) &&
    (!view.place || (found.nodes ?? [found.node]).some((node) => isUnder(node, view.place)))
  );
}

const signatureById = new Map(data.signatures.map((signature) => [signature.id, signature]));
const placeByKey = new Map(data.places.map((place) => [keyOf(place.node), place]));
const HUES = 8,
  MOST_MARKED = 40;
const hue = (rank) => (rank < HUES ? `hue${rank}` : "low");
data.signatures.forEach((signature, rank) => (signature.ink = signature.background ? "low" : `hue${rank % HUES}`));

/** The counts of a node, or of the nearest one above it that has any during a finding. */
function countsAt(node, during = { start: data.start, end: data.end }) {
  for (let depth = node.length; depth > 0; depth--) {
    const place = placeByKey.get(keyOf(node.slice(0, depth)));
    if (place && columnsOf(place.actual, during.start, during.end + 1).some((count) => count !== null)) return place;
  }
  return data.total;
}

const columnAt = (time) => Math.floor((time - data.grid.start) / data.grid.step);
const columnsOf = (row, from, to) => row.slice(Math.max(0, columnAt(from)), columnAt(to - 1) + 1);
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);

function groupBy(items, keyOfItem) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOfItem(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
