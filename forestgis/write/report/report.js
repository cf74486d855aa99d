"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const canvas = document.querySelector("canvas"), pen = canvas.getContext("2d");
const details = document.getElementById("details"), showOld = document.getElementById("show-old");
const showWork = document.getElementById("show-work");
const colours = data.colours;
const view = { x: 0, y: 0, scale: 1, period: 1, picked: null, drawing: false };

function unpack(layer) {
  let x = 0, y = 0, at = 0;
  return layer.firstRing.slice(1).map((end, row) => {
    const path = new Path2D(), box = [Infinity, Infinity, -Infinity, -Infinity];
    for (let ring = layer.firstRing[row]; ring < end; ring++) {
      for (let corner = 0; corner < layer.ringSizes[ring]; corner++) {
        x += layer.steps[at++];
        y += layer.steps[at++];
        corner ? path.lineTo(x, y) : path.moveTo(x, y);
        box[0] = Math.min(box[0], x); box[1] = Math.min(box[1], y);
        box[2] = Math.max(box[2], x); box[3] = Math.max(box[3], y);
      }
    }
    const get = (name) => layer.fields[name].values[row];
    return { path, box, get, fields: layer.fields, centre: layer.centres.slice(2 * row, 2 * row + 2) };
  });
}
const [forest, units, cuts, old] = [data.forest, data.units, data.cuts, data.old].map(unpack);
const work = data.work ? unpack(data.work) : [];
const [barred, limited] = [data.barred, data.limited].map((rows) => rows.map((row) => units[row]));
const current = (shapes) => shapes.filter((shape) => shape.get("period") === view.period);
const shownOld = () => (showOld && showOld.checked ? current(old) : []);
const shownWork = () => (showWork && showWork.checked ? current(work) : []);
const toScreen = (x, y) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];
const toMap = (x, y) => [
  view.x + (x - canvas.clientWidth / 2) / view.scale,
  view.y + (y - canvas.clientHeight / 2) / view.scale,
];

function paint(shapes, fill, line, width) {
  const [left, top] = toMap(0, 0), [right, bottom] = toMap(canvas.clientWidth, canvas.clientHeight);
  pen.strokeStyle = line;
  pen.lineWidth = width / view.scale;
  for (const shape of shapes) {
    const box = shape.box;
    if (box[2] < left || box[0] > right || box[3] < top || box[1] > bottom) continue;
    if (fill) {
      pen.fillStyle = typeof fill === "function" ? fill(shape) : fill;
      pen.fill(shape.path, "evenodd");
    }
    if (line) pen.stroke(shape.path);
  }
}

const HATCHES = {
  "/": "M0 7L7 0", "\\": "M0 0L7 7", "|": "M3.5 0V7", "-": "M0 3.5H7", "+": "M3.5 0V7M0 3.5H7",
  x: "M0 7L7 0M0 0L7 7", ".": "M5 5h1v1h-1z",
};

function tileOf(hatch, ink) {
  const side = hatch === "." ? 12 : 7;  // dots lie far apart, or they would pass for crossed lines
  const tile = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const lines = Object.assign(tile.getContext("2d"), { strokeStyle: ink, lineWidth: hatch === "." ? 2 : 0.8 });
  lines.stroke(new Path2D(HATCHES[hatch]));
  if (hatch === "/") {  // pale lines too, so that barred land shows on old forest
    lines.strokeStyle = colours.forest;
    lines.stroke(new Path2D("M0 1L1 0M1 7L7 1"));
  }
  return tile;
}

function hatching(hatch, ink = colours.line) {
  const pattern = pen.createPattern(tileOf(hatch, ink), "repeat");
  pattern.setTransform(new DOMMatrix().scale(1 / view.scale));
  return pattern;
}

// Unit by unit; where the units are left out, by each treatment unit's main kind.
function paintKinds() {
  const [shapes, ending] = units.length ? [view.period ? units : [], "_" + view.period] : [current(cuts), ""];
  for (const kind of data.kinds.filter((kind) => kind.hatch)) {
    const isOfKind = (shape) => shape.get("cutting" + ending) === kind.value && shape.get("treatment" + ending) === kind.treatment;
    paint(shapes.filter(isOfKind), hatching(kind.hatch));
  }
}

// Fills go under the cuttings, and dots over them.
function paintWork(dotted) {
  pen.globalAlpha = dotted ? 1 : data.workAlpha;
  for (const look of data.works.filter((look) => Boolean(look.hatch) === dotted)) {
    const own = shownWork().filter((shape) => shape.get("work") === look.value);
    paint(own, dotted ? hatching(look.hatch, look.colour) : look.colour);
  }
  pen.globalAlpha = 1;
}

function write(text, x, y) {
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function paintWords() {
  Object.assign(pen, { font: "12px sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "#fff", lineWidth: 3 });
  for (const cut of current(cuts)) {
    const pixels = cut.get("area_ha") * data.areaUnit * (view.scale / data.step) ** 2;
    if (pixels > 220) write(cut.get("number"), ...toScreen(...cut.centre));
  }
  data.windows.slice(1).forEach((box, n) => {
    const [x, y] = toScreen((box[0] + box[2]) / 2, (box[1] + box[3]) / 2);
    if ((box[2] - box[0]) * view.scale < 80) write("● " + String.fromCharCode(65 + n), x + 5, y);
  });
  const room = (150 / view.scale) * data.step;
  const [unit, metres] = data.lengths[Number(room >= data.lengths[1][1])];
  const most = room / metres, power = 10 ** Math.floor(Math.log10(most));
  const count = [5, 2, 1].map((k) => k * power).find((length) => length <= most);
  const length = ((count * metres) / data.step) * view.scale;
  pen.fillRect(60, canvas.clientHeight - 14, length, 3);
  write(`${count.toLocaleString("en")} ${unit}`, 60 + length / 2, canvas.clientHeight - 24);
  write("↑ N", canvas.clientWidth - 24, canvas.clientHeight - 18);
}

function paintAll() {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  pen.lineJoin = "round";
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.translate(...toScreen(0, 0));
  pen.scale(view.scale, view.scale);
  paint(forest, colours.forest);
  paint(barred, colours.not_cuttable, colours.not_cuttable, 0.5);
  paint(limited, colours.limited, colours.limited, 0.5);
  paint(shownOld(), colours.old);
  paint(barred, hatching("/"));
  paintWork(false);
  const unitPixels = (Math.sqrt((forest[0].get("area_ha") * data.areaUnit) / (units.length || 1e9)) * view.scale) / data.step;
  if (unitPixels > (data.areStands ? 4 : 18)) paint(units, null, colours.faint_line, 0.6);
  paint(current(cuts), (cut) => data.treatments[cut.get("treatment")].colour, colours.line, units.length ? 0.8 : 0.2);
  if (data.areStands && data.kinds.length && unitPixels > 4) paint(units, null, colours.faint_line, 0.4);
  paintKinds();
  paintWork(true);
  paint(forest, null, colours.line, 0.9);
  if (view.picked) paint([view.picked], null, "#0072B2", 3);
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  paintWords();
  view.drawing = false;
}

function redraw() {
  if (!view.drawing) requestAnimationFrame(paintAll);
  view.drawing = true;
}

function fit([left, top, right, bottom]) {
  view.scale = Math.min(canvas.clientWidth / (right - left), canvas.clientHeight / (bottom - top));
  [view.x, view.y] = [(left + right) / 2, (top + bottom) / 2];
  redraw();
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const before = toMap(x, y), whole = data.windows[0];
  view.scale = Math.min(Math.max(view.scale * factor, 100 / (whole[2] - whole[0])), 10);
  const after = toMap(x, y);
  view.x += before[0] - after[0];
  view.y += before[1] - after[1];
  redraw();
}

function pan(right, down) {
  view.x -= right / view.scale;
  view.y -= down / view.scale;
  redraw();
}

function shown(name, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (name === "period") return document.querySelector(`[data-period="${value}"]`).textContent;
  if (typeof value === "number") return value.toLocaleString("en");
  const words = { treatment: Object.values(data.treatments), cutting: data.kinds, work: data.works }[name.replace(/_\d+$/, "")];
  return words?.find((look) => look.value === value)?.label ?? value;
}

function describe(title, shape) {
  details.appendChild(document.createElement("strong")).textContent = title;
  const table = details.appendChild(document.createElement("table"));
  const standsLast = Object.entries(shape.fields).sort(([a], [b]) => (a === "stands") - (b === "stands"));
  for (const [name, field] of standsLast) {
    const period = /_(\d+)$/.exec(name), value = shape.get(name);
    const otherPeriod = period && Number(period[1]) !== view.period && !name.startsWith("treatment");
    const noCutting = name.startsWith("cutting_") && value === "none";
    if (value === null || otherPeriod || noCutting) continue;
    const row = table.insertRow();
    row.insertCell().textContent = field.label;
    row.insertCell().textContent = shown(name, value);
  }
}

function pick(point) {
  pen.resetTransform();
  const [x, y] = point || [NaN, NaN];
  const holds = ({ box, path }) =>
    x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3] && pen.isPointInPath(path, x, y, "evenodd");
  const found = [["Treatment unit", current(cuts)], ["Silviculture", shownWork()], ["Old-forest patch", shownOld()], ["Planning unit", units]]
    .flatMap(([title, shapes]) => shapes.filter(holds).map((shape) => [title, shape]));
  details.replaceChildren();
  found.forEach(([title, shape]) => describe(title, shape));
  details.hidden = !found.length;
  view.picked = found.length ? found[0][1] : null;
  redraw();
}

let drag = null;
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, moved: 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return;
  const right = event.clientX - drag.x, down = event.clientY - drag.y;
  drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(right, down) };
  pan(right, down);
};
canvas.onpointerup = (event) => {
  if (drag && drag.moved < 5) pick(toMap(event.offsetX, event.offsetY));
  drag = null;
};
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
}, { passive: false });
canvas.onkeydown = (event) => {
  const steps = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  const factors = { "+": 1.5, "-": 1 / 1.5 };
  if (event.key in steps) pan(...steps[event.key]);
  else if (event.key in factors) zoom(factors[event.key]);
  else return;
  event.preventDefault();
};
document.getElementById("zoom-in").onclick = () => zoom(1.5);
document.getElementById("zoom-out").onclick = () => zoom(1 / 1.5);
for (const button of document.querySelectorAll("[data-window]")) {
  button.onclick = () => fit(data.windows[button.dataset.window]);
}
const switches = document.querySelectorAll("[data-period]");
for (const button of switches) {
  button.onclick = () => {
    view.period = Number(button.dataset.period);
    switches.forEach((other) => other.setAttribute("aria-pressed", other === button));
    pick(null);
  };
}
for (const box of [showOld, showWork]) if (box) box.onchange = () => pick(null);
for (const { dataset, style } of document.querySelectorAll("[data-hatch]")) {
  if (dataset.hatch) style.backgroundImage = `url(${tileOf(dataset.hatch, dataset.ink).toDataURL()})`;
}
window.onresize = redraw;
fit(data.windows[0]);
