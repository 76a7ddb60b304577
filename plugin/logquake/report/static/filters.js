// The filter bar.

const controls = Object.fromEntries(["from", "to", "signature", "place", "score"].map((id) => [id, byId(id)]));
const asInput = (time) => new Date(toWall(time)).toISOString().slice(0, 16);

function knownNodes() {
  const found = [...data.places.map((place) => place.node), ...data.incidents.map((incident) => incident.node)];
  const all = found.flatMap((node) => node.map((_, depth) => node.slice(0, depth + 1)));
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const byPath = (a, b) =>
    a.map((part, depth) => (depth < b.length ? order(part, b[depth]) : 0)).find(Boolean) ?? a.length - b.length;
  return [...new Map(all.map((node) => [keyOf(node), node])).values()].sort(byPath);
}
const nodes = knownNodes();
const roots = nodes.filter((node) => node.length === 1);

function setUpFilters() {
  const option = (value, text) => h("option", { value }, fit(text, 560));
  const signatures = data.signatures.filter((signature) => !signature.background);
  controls.signature.append(option("", "All signatures"), ...signatures.map((one) => option(one.id, one.name)));
  const named = (node) => (roots.length > 1 ? `${node[0]}: ${placeName(node)}` : placeName(node));
  const places = nodes.filter((node) => node.length > 1 || roots.length > 1);
  controls.place.append(option("", "All places"), ...places.map((node) => option(keyOf(node), named(node))));
  controls.signature.disabled = !signatures.length;
  controls.place.disabled = !places.length;

  for (const key of ["from", "to"]) {
    Object.assign(controls[key], { min: asInput(data.start), max: asInput(data.end) });
    controls[key].addEventListener("change", ({ target }) => {
      // The field shows minutes, and "to" includes the whole of its minute.
      const time = fromWall(target.valueAsNumber || 0) + (key === "to" ? MINUTE - 1 : 0);
      look({ [key]: target.value ? time : EVERYTHING[key] });
    });
    controls[key].addEventListener("blur", showFilters);
  }
  controls.signature.addEventListener("change", ({ target }) => look({ signature: target.value }));
  controls.place.addEventListener("change", ({ target }) => look({ place: JSON.parse(target.value || "null") }));
  controls.score.addEventListener("input", ({ target }) => (byId("least").value = target.value));
  controls.score.addEventListener("change", ({ target }) => look({ score: +target.value }));
  byId("reset").addEventListener("click", () => look(EVERYTHING));
  byId("fold").addEventListener("click", ({ target }) => {
    target.setAttribute("aria-expanded", byId("filters").classList.toggle("unfolded"));
  });
}

function showFilters() {
  const values = {
    ...view,
    from: asInput(view.from),
    to: asInput(view.to),
    place: view.place ? keyOf(view.place) : "",
  };
  const changed = Object.keys(controls).filter((key) => view[key] !== EVERYTHING[key]);
  for (const [key, control] of Object.entries(controls)) {
    // A date that is half typed is left alone.
    if (control !== document.activeElement || control.type !== "datetime-local") control.value = values[key];
    control.classList.toggle("set", changed.includes(key) && key !== "score");
  }
  byId("least").value = view.score;
  byId("reset").disabled = !changed.length;
  byId("filters").classList.toggle("active", changed.length > 0);
  byId("fold").textContent = changed.length ? `Filters (${changed.length} set)` : "Filters";
}
