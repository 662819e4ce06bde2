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

// A station with no coordinates is on no map.
function membersBy(codes, plane) {
  const members = new Map();
  codes.forEach((code, i) => {
    if (plane.xy[2 * i] !== null) (members.get(code) ?? members.set(code, []).get(code)).push(i);
  });
  return members;
}

// Each sample has a code, and each code a paint and perhaps a label. A code with no paint is faint.
// The labels may go by other codes than the paints.
function drawScatter(plane, samples, { codes, paints, labels, labelled = codes, faint = GREY, ringed = -1, centres = [] }) {
  const pen = $("picture").getContext("2d");
  pen.clearRect(0, 0, SIDE, SIDE);
  pen.beginPath();
  for (const line of plane.lines) {
    for (let i = 0; 2 * i < line.length; i++) pen[i ? "lineTo" : "moveTo"](...at(line, i));
  }
  Object.assign(pen, { strokeStyle: "#8a9299", lineWidth: 1.5 }).stroke();

  const byCode = membersBy(codes.map((code) => (paints[code] ? code : -1)), plane);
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
  const ring = (i, room, style) => {
    if (i < 0 || plane.xy[2 * i] === null) return;
    pen.beginPath();
    pen.arc(...at(plane.xy, i), radius + room, 0, 2 * Math.PI);
    Object.assign(pen, style).stroke();
  };
  centres.forEach((i) => ring(i, 6, { strokeStyle: "#1c2126", lineWidth: 4 }));
  if (labels) writeLabels(pen, plane, membersBy(labelled, plane), labels);
  ring(ringed, 14, { strokeStyle: "#d0021b", lineWidth: 6 });
  $("picture").onmousemove = (event) => { $("picture").title = samples[pointedAt(event, plane)] ?? ""; };
}

// Each label goes to the nearest place where it hides neither another nor much of any group.
// The largest groups choose first, and a label with no room is left out.
const LINE = 28, HIDDEN = 0.05, OF_ITS_OWN = 0.3, LARGE = 200, MOST_LABELS = 120;
const STEPS = Array.from({ length: 169 }, (_, i) => [i % 13 - 6, Math.floor(i / 13) - 6]).sort((a, b) => Math.hypot(...a) - Math.hypot(...b));

function writeLabels(pen, plane, byCode, labels) {
  const taken = [], median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const groups = [...byCode].filter(([code]) => code >= 0).sort((a, b) => b[1].length - a[1].length)
    .map(([code, members]) => [labels[code], members.filter((_, i) => i % Math.ceil(members.length / 100) === 0).map((i) => at(plane.xy, i)), members.length]);
  Object.assign(pen, { font: "600 26px system-ui", lineJoin: "round", fillStyle: "#1c2126" });
  for (const [text, points, size] of groups.slice(0, MOST_LABELS)) {
    const half = Math.min(pen.measureText(text).width, SIDE - 8) / 2 + 4;
    const middle = [0, 1].map((axis) => median(points.map((point) => point[axis])));
    const away = ([x, y]) => Math.hypot(x - middle[0], y - middle[1]), [cx, cy] = points.reduce((a, b) => (away(b) < away(a) ? b : a));
    const near = groups.map(([, spots]) => spots).filter((spots) => spots.some(([px, py]) => Math.abs(px - cx) < 7 * LINE + 2 * half && Math.abs(py - cy) < 7 * LINE));
    const isFree = ([x, y]) => y > LINE / 2 && y < SIDE - EDGE
      && !taken.some((o) => Math.abs(o.x - x) < o.half + half && Math.abs(o.y - y) < LINE)
      && near.every((spots) => spots.filter(([px, py]) => Math.abs(px - x) < half + 4 && Math.abs(py - y) < 0.7 * LINE).length <= spots.length * (spots === points && size >= LARGE ? OF_ITS_OWN : HIDDEN));
    const place = STEPS.map(([across, up]) => [Math.max(half, Math.min(SIDE - half, cx + LINE * across)), cy + LINE * up]).find(isFree);
    if (!place) continue;
    const [x, y] = place;
    taken.push({ x, y, half });
    pen.beginPath();
    pen.moveTo(cx, cy);
    pen.lineTo(Math.max(x - half, Math.min(x + half, cx)), Math.max(y - LINE / 2, Math.min(y + LINE / 2, cy)));
    Object.assign(pen, { strokeStyle: "#1c2126", lineWidth: 1.5 }).stroke();
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 6 }).strokeText(text, x, y, 2 * half);
    pen.fillText(text, x, y, 2 * half);
  }
}

function pointedAt(event, plane) {
  const scale = SIDE / $("picture").clientWidth, x = event.offsetX * scale, y = event.offsetY * scale;
  let nearest = -1, least = 16;
  for (let i = 0; 2 * i < plane.xy.length; i++) {
    const [px, py] = at(plane.xy, i), distance = Math.hypot(px - x, py - y);
    if (plane.xy[2 * i] !== null && distance < least) [nearest, least] = [i, distance];
  }
  return nearest;
}
