// Samples in a plane, as the study's page and the comparison both draw them.
// Users' text goes only into textContent and fillText.
const $ = (id) => document.getElementById(id);
const GREY = "#dfe2e5", SIDE = 1200, EDGE = 44;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function swatch(paint) {
  const box = element("span", "", "swatch");
  box.style.background = paint;
  return box;
}

function legendItem(...parts) {
  const item = element("li");
  item.append(...parts);
  return item;
}

function at(xy, i) {
  const span = SIDE - 2 * EDGE;
  return [EDGE + span * xy[2 * i], SIDE - EDGE - span * xy[2 * i + 1]];
}

// Each sample has a code, and each code a paint and perhaps a label. A code with no paint is faint.
function drawScatter(plane, samples, { codes, paints, labels, faint = GREY }) {
  const pen = $("picture").getContext("2d");
  pen.clearRect(0, 0, SIDE, SIDE);
  pen.beginPath();
  for (const line of plane.lines) {
    for (let i = 0; 2 * i < line.length; i++) pen[i ? "lineTo" : "moveTo"](...at(line, i));
  }
  Object.assign(pen, { strokeStyle: "#8a9299", lineWidth: 1.5 }).stroke();

  const byCode = new Map([[-1, []]]);
  samples.forEach((_, i) => {
    const code = paints[codes[i]] ? codes[i] : -1;
    if (!byCode.has(code)) byCode.set(code, []);
    byCode.get(code).push(i);
  });
  const radius = Math.max(2.2, Math.min(11, 190 / Math.sqrt(samples.length)));
  for (const [code, members] of [...byCode].sort((a, b) => a[0] - b[0])) {
    pen.fillStyle = code < 0 ? faint : paints[code];
    for (const i of members) {
      pen.beginPath();
      pen.arc(...at(plane.xy, i), radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  Object.assign(pen, { font: "24px system-ui", textAlign: "center", textBaseline: "middle", fillStyle: "#505a63" });
  pen.fillText(`${plane.axes[0]} →, ${plane.axes[1]} ↑`, SIDE / 2, SIDE - 18);
  if (labels) writeLabels(pen, plane, byCode, labels);
  $("picture").onmousemove = (event) => { $("picture").title = samples[pointedAt(event, plane)] ?? ""; };
}

// The largest groups choose their place first, and a label with no room is left out.
function writeLabels(pen, plane, byCode, labels) {
  const taken = [], median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  Object.assign(pen, { font: "600 26px system-ui", strokeStyle: "#fff", lineWidth: 6, lineJoin: "round", fillStyle: "#1c2126" });
  for (const [code, members] of [...byCode].filter(([c]) => c >= 0).sort((a, b) => b[1].length - a[1].length)) {
    const text = labels[code].slice(0, 24), half = pen.measureText(text).width / 2 + 4;
    const [middle, level] = [0, 1].map((axis) => median(members.map((i) => at(plane.xy, i)[axis])));
    const x = Math.max(half, Math.min(SIDE - half, middle));
    const y = [0, -28, 28].map((step) => level + step)
      .find((y) => !taken.some((o) => Math.abs(o.x - x) < o.half + half && Math.abs(o.y - y) < 28));
    if (y === undefined) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function pointedAt(event, plane) {
  const scale = SIDE / $("picture").clientWidth, x = event.offsetX * scale, y = event.offsetY * scale;
  let nearest = -1, least = 16;
  for (let i = 0; 2 * i < plane.xy.length; i++) {
    const [px, py] = at(plane.xy, i), distance = Math.hypot(px - x, py - y);
    if (distance < least) [nearest, least] = [i, distance];
  }
  return nearest;
}
