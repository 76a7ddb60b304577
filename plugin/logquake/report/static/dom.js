// Elements. A string always becomes a text node, so nothing in a log is ever read as markup.

const byId = (id) => document.getElementById(id);
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** A function among the attributes listens for the event of that name. */
function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  return element;
}

function fill(element, classes, rest) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  if (rest[0]?.constructor === Object) set(element, rest.shift());
  element.append(...present(rest));
  return element;
}

/** `h("p.muted", {title: "x", click: handler}, "text", child)`; the object is optional. */
function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

function s(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, rest);
}

const button = (label, click, classes = "") => h(`button${classes}`, { type: "button", click }, label);
const empty = (text) => h("div.card", h("p.empty", text));
const heading = (title, about) => [h("h2", title), h("p.muted", about)];

/** A template, with its variables set off. */
const wording = (text) => text.split("<*>").map((part, at) => [at > 0 && h("i.variable", "<*>"), part]);

const samples = (lines) => lines.map((line) => h("code.sample", line));

/** Rows of `[label, share from 0 to 1, figure]`. */
function bars(rows) {
  const cells = rows.map(([label, share, figure]) => {
    const cell = h("div", label);
    cell.style.setProperty("--share", `${100 * share}%`);
    return [cell, h("div", figure)];
  });
  return h("div.bars", cells);
}

/** Makes a `details` build its content when it is first opened. */
function lazy(details, build) {
  const open = () => {
    if (details.children.length === 1) details.append(...present([build()]));
    drawCharts();
  };
  details.addEventListener("toggle", open);
  return details;
}

const fold = (label, build) => lazy(h("details.fold", h("summary", label)), build);

/** The first few items in `box`, and a button for more. */
function paged(box, items, build, first) {
  let shown = 0;
  function extend() {
    show(Math.max(2 * first, shown));
    drawCharts();
  }
  const more = button("", extend, ".more");
  const actions = h("div.actions", more);
  function show(count) {
    box.append(...items.slice(shown, shown + count).map((item, at) => build(item, shown + at)));
    shown = Math.min(items.length, shown + count);
    more.textContent = `Show more (${whole(items.length - shown)} left)`;
    actions.hidden = shown === items.length;
  }
  show(items.length <= first + 1 ? items.length : first);
  return [box, actions];
}

// A chart needs its width, which is known only once its box is in the page.
let undrawn = [];

function sized(draw) {
  const box = h("div");
  undrawn.push([box, draw]);
  return box;
}

function drawCharts() {
  const boxes = undrawn.map(([box, draw]) => [box, draw, Math.max(box.clientWidth, 200)]);
  undrawn = [];
  for (const [box, draw, width] of boxes) box.append(draw(width));
}

const ruler = document.createElement("canvas").getContext("2d");

/** SVG text does not cut itself. */
function fit(text, width, size = 12) {
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  let letters = [...text];
  for (let shown = text; ; shown = `${letters.join("")}…`) {
    const needed = ruler.measureText(shown).width;
    if (needed <= width || letters.length < 2) return shown;
    letters = letters.slice(0, Math.min(letters.length - 1, Math.max(1, (letters.length * width) / needed)));
  }
}
