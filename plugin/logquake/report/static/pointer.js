// Tooltips, and dragging across a chart to pick a span of time.

const tip = byId("tip");
const hideTip = () => (tip.hidden = true);

function showTip(event, lines) {
  tip.replaceChildren(...present(lines).map((line) => h("div", line)));
  tip.hidden = !tip.children.length;
  const below = event.clientY + 18,
    fits = below + tip.offsetHeight < innerHeight;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${fits ? below : event.clientY - tip.offsetHeight - 12}px`;
}
addEventListener("scroll", hideTip, { passive: true });

/** Gives a mark its own tooltip, and perhaps a click. */
function tipped(mark, lines, click) {
  function show(event) {
    event.stopPropagation(); // or the chart would show its own, and start a drag
    showTip(event, lines());
  }
  mark.addEventListener("pointermove", show);
  mark.addEventListener("pointerdown", show);
  mark.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTip());
  if (click) {
    mark.classList.add("target");
    mark.addEventListener("click", click);
  }
  return mark;
}

/** `describe(time, y)` gives the tooltip's lines. With `zooms`, a drag sets the time filter. */
function follow(svg, axis, height, describe, zooms) {
  const cursor = s("line.cursor", { y2: height, visibility: "hidden" }),
    brush = s("rect.brush", { height, width: 0 });
  const xOf = (event) =>
    Math.min(Math.max(event.clientX - svg.getBoundingClientRect().left, axis.left), axis.right - 0.01);
  let anchor = null;
  function drop() {
    anchor = null;
    brush.setAttribute("width", 0);
  }
  function move(event) {
    const x = xOf(event);
    set(cursor, { x1: x, x2: x, visibility: "visible" });
    if (anchor !== null) set(brush, { x: Math.min(anchor, x), width: Math.abs(x - anchor) });
    showTip(event, describe(axis.time(x), event.clientY - svg.getBoundingClientRect().top));
  }
  const listeners = {
    pointermove: move,
    pointerdown(event) {
      if (zooms && !event.button) {
        anchor = xOf(event);
        svg.setPointerCapture(event.pointerId);
      }
      move(event);
    },
    pointerup(event) {
      const [left, right] = [anchor ?? xOf(event), xOf(event)].sort((a, b) => a - b);
      drop();
      if (right - left > 6) look({ from: axis.time(left), to: axis.time(right) }, svg.closest("section").id);
    },
    pointercancel: drop,
    pointerleave(event) {
      cursor.setAttribute("visibility", "hidden");
      if (event.pointerType !== "touch") hideTip();
    },
  };
  svg.classList.add("timed");
  svg.append(brush, cursor);
  return set(svg, listeners);
}
