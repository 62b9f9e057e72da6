// Shows a chart's values under the pointer or the finger, and zooms the trends.
"use strict";

// The size of the coordinates of a path, as in `Grid::PAGE`.
const GRID = 10000;
// A point or a mark further from the pointer than this share of the width is not shown.
const REACH = 0.04;
const LEAST_DRAG_PX = 8;

// They stand outside the body, which a refresh rewrites.
const [cursor, readout] = ["cursor", "readout"].map((id) =>
  document.documentElement.appendChild(Object.assign(document.createElement("div"), { id, hidden: true })),
);
let dragStart = null;
let lastPointedTime = null;

function valueAt({ low, high, log }, share) {
  const place = low + share * (high - low);
  return log ? 10 ** place : place;
}

function inWords(scale, share) {
  const value = valueAt(scale, share);
  if (scale.zone) {
    const style = { dateStyle: "medium", timeStyle: "short", timeZone: scale.zone };
    return new Date(value * 1000).toLocaleString("en-GB", style);
  }
  // A path holds a value only to one step of the grid, so finer digits would be made up.
  const decimals = scale.log ? 20 : Math.ceil(-Math.log10((10 * (scale.high - scale.low)) / GRID));
  const rounded = +value.toFixed(Math.min(Math.max(decimals, 0), 20));
  return `${Math.abs(rounded) < 100 ? +rounded.toPrecision(3) : Math.round(rounded)} ${scale.unit}`;
}

function shareAt(plot, clientX) {
  const box = plot.getBoundingClientRect();
  return Math.min(Math.max((clientX - box.left) / box.width, 0), 1);
}

// The point of a path that is nearest to a share of the width, as shares of both axes.
function nearest(path, share) {
  const points = [...path.getAttribute("d").matchAll(/[ML](-?\d+) (-?\d+)/g)];
  const shares = points.map(([, x, y]) => ({ x: x / GRID, y: 1 - y / GRID }));
  const [point] = shares.sort((a, b) => Math.abs(a.x - share) - Math.abs(b.x - share));
  return point && Math.abs(point.x - share) <= REACH ? { ...point, label: path.dataset.label } : null;
}

function show(plot, clientX) {
  const [x, y] = [plot.dataset.x, plot.dataset.y].map((scale) => JSON.parse(scale));
  const share = shareAt(plot, clientX);
  const points = [...plot.querySelectorAll(".traces path")].flatMap((path) => nearest(path, share) ?? []);
  const end = (mark, name) => parseFloat(mark.getAttribute(name)) / 100;
  const marks = [...plot.querySelectorAll(".mark")].filter(
    (mark) => end(mark, "x1") - REACH / 2 <= share && share <= end(mark, "x2") + REACH / 2,
  );
  const at = points[0]?.x ?? share;
  const values = points.map((point) => `${point.label} ${inWords(y, point.y)}`.trim());
  const labels = new Set(marks.map((mark) => mark.textContent));
  readout.textContent = [inWords(x, at), ...(values.length ? values : ["No value"]), ...labels].join("\n");
  if (x.zone) lastPointedTime = valueAt(x, at);

  const box = plot.getBoundingClientRect();
  const [left, right] = [dragStart?.share ?? at, dragStart ? share : at].sort((a, b) => a - b);
  const px = (length) => `${length}px`;
  Object.assign(cursor.style, {
    left: px(box.left + left * box.width),
    width: px((right - left) * box.width),
    top: px(box.top),
    height: px(box.height),
  });
  cursor.hidden = readout.hidden = false;
  const room = document.documentElement.clientWidth - readout.offsetWidth - 4;
  readout.style.left = px(Math.max(Math.min(clientX - readout.offsetWidth / 2, room), 4));
  readout.style.top = px(Math.max(box.top - readout.offsetHeight - 8, 0));
}

function hide() {
  cursor.hidden = readout.hidden = true;
}

// Asks for the page again with another stretch of time, and keeps the place on it.
function showStretch(from, to) {
  const address = new URL(location.href);
  address.searchParams.set("from", Math.round(from));
  address.searchParams.set("to", Math.round(to));
  history.replaceState(null, "", address);
  hide();
  refresh();
}

function point(event) {
  const plot = dragStart?.plot ?? event.target.closest?.(".plot");
  if (plot) show(plot, event.clientX);
  else hide();
}

document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", (event) => {
  // A finger slides along a chart to read it, and zooms with the buttons.
  const plot = event.target.closest?.("[data-zooms] .plot");
  const drags = plot && event.pointerType === "mouse" && event.button === 0;
  dragStart = drags ? { plot, clientX: event.clientX, share: shareAt(plot, event.clientX) } : null;
  point(event);
});
document.addEventListener("pointerup", ({ clientX }) => {
  const start = dragStart;
  dragStart = null;
  if (!start || Math.abs(clientX - start.clientX) < LEAST_DRAG_PX) return;
  const scale = JSON.parse(start.plot.dataset.x);
  const times = [start.share, shareAt(start.plot, clientX)].map((share) => valueAt(scale, share));
  showStretch(Math.min(...times), Math.max(...times));
});
document.addEventListener("scroll", hide);

// "Zoom in" closes in on the time that was last pointed at.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-stretch]");
  if (!link) return;
  event.preventDefault();
  const [from, to] = ["from", "to"].map((end) => +new URL(link.href).searchParams.get(end));
  const isAimed = link.dataset.stretch === "in" && lastPointedTime !== null;
  const shift = isAimed ? lastPointedTime - (from + to) / 2 : 0;
  if (!isAimed) lastPointedTime = null;
  showStretch(from + shift, to + shift);
});
