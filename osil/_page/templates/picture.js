// The picture. Users' text goes only into textContent and fillText.
const $ = (id) => document.getElementById(id);
const MISSING = 255, GREY = "#dfe2e5", SIDE = 1200, EDGE = 44;
const RAMP = [[215, 218, 222], [253, 200, 90], [225, 90, 50], [130, 30, 110], [30, 10, 70]];
const state = { plane: DATA.planes[0], chosen: null, colouring: null };

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function swatch(paint) {
  const box = element("span", "", "swatch");
  box.style.background = paint;
  return box;
}

function ramp(share) {
  const place = Math.min(share, 0.9999) * (RAMP.length - 1), i = Math.floor(place);
  return `rgb(${RAMP[i].map((x, c) => Math.round(x + (RAMP[i + 1][c] - x) * (place - i)))})`;
}

const holds = (group, path) => (path + ".").startsWith(group.group + ".");

// A colouring has a code for each sample, a paint for each code, and perhaps names for the codes.
async function unpacked(column, title) {
  const bytes = Uint8Array.from(atob(column.codes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Uint8Array(await new Response(stream).arrayBuffer());
  if (column.levels) return { codes, paints: DATA.palette.slice(0, column.levels.length), names: column.levels };
  const paints = Array.from({ length: column.steps + 1 }, (_, code) => ramp(code / column.steps));
  return { codes, paints, title, ends: column.ends };
}

// The clusters; or the parts of the chosen group, if it is open and they are finer.
function byGroup() {
  const { chosen } = state;
  const inside = chosen?.isOpen && !DATA.groups.some((g) => g.is_cluster && g !== chosen && holds(chosen, g.group));
  const groups = inside ? chosen.parts : DATA.groups.filter((group) => group.is_cluster);
  const ofLeaf = DATA.leaves.map((path) => groups.findIndex((group) => holds(group, path)));
  return {
    codes: DATA.leaf.map((leaf) => ofLeaf[leaf]),
    paints: groups.map((group, i) => DATA.palette[inside ? i % DATA.palette.length : group.cluster]),
    labels: groups.map((group) => group.name),
  };
}

function at(xy, i) {
  const span = SIDE - 2 * EDGE;
  return [EDGE + span * xy[2 * i], SIDE - EDGE - span * xy[2 * i + 1]];
}

function draw() {
  const pen = $("picture").getContext("2d"), { plane, chosen } = state;
  const colouring = state.colouring ?? byGroup(), { codes, paints } = colouring;
  pen.clearRect(0, 0, SIDE, SIDE);
  pen.beginPath();
  for (const line of plane.lines) {
    for (let i = 0; 2 * i < line.length; i++) pen[i ? "lineTo" : "moveTo"](...at(line, i));
  }
  Object.assign(pen, { strokeStyle: "#8a9299", lineWidth: 1.5 }).stroke();

  const isShown = DATA.leaves.map((path) => !chosen || holds(chosen, path));
  const byCode = new Map([[-1, []]]);
  DATA.leaf.forEach((leaf, i) => {
    const code = isShown[leaf] && paints[codes[i]] ? codes[i] : -1;
    (byCode.get(code) ?? byCode.set(code, []).get(code)).push(i);
  });
  const radius = Math.max(2.2, Math.min(11, 190 / Math.sqrt(DATA.leaf.length)));
  for (const [code, samples] of [...byCode].sort((a, b) => a[0] - b[0])) {
    pen.fillStyle = code < 0 ? (colouring.ends ? "#f1f2f4" : GREY) : paints[code];
    for (const i of samples) {
      pen.beginPath();
      pen.arc(...at(plane.xy, i), radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  Object.assign(pen, { font: "24px system-ui", textAlign: "center", textBaseline: "middle", fillStyle: "#505a63" });
  pen.fillText(`${plane.axes[0]} →, ${plane.axes[1]} ↑`, SIDE / 2, SIDE - 18);
  if (colouring.labels) writeLabels(pen, byCode, colouring.labels);
  showLegend(colouring);
}

// The largest groups choose their place first, and a label with no room is left out.
function writeLabels(pen, byCode, labels) {
  const taken = [], median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  Object.assign(pen, { font: "600 26px system-ui", strokeStyle: "#fff", lineWidth: 6, lineJoin: "round", fillStyle: "#1c2126" });
  for (const [code, samples] of [...byCode].filter(([c]) => c >= 0).sort((a, b) => b[1].length - a[1].length)) {
    const text = labels[code].slice(0, 24), half = pen.measureText(text).width / 2 + 4;
    const [middle, level] = [0, 1].map((axis) => median(samples.map((i) => at(state.plane.xy, i)[axis])));
    const x = Math.max(half, Math.min(SIDE - half, middle));
    const y = [0, -28, 28].map((step) => level + step)
      .find((y) => !taken.some((o) => Math.abs(o.x - x) < o.half + half && Math.abs(o.y - y) < 28));
    if (y === undefined) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function showLegend({ codes, paints, names, ends, title }) {
  const item = (...parts) => { const li = element("li"); li.append(...parts); return li; };
  const items = (names ?? []).map((name, code) => item(swatch(paints[code]), name));
  if (ends) {
    const scale = swatch(`linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`);
    scale.style.width = "7rem";
    items.push(item(`${title}: ${ends[0]} `, scale, ends[1]));
  }
  if ((names || ends) && codes.includes(MISSING)) items.push(item(swatch(GREY), names ? "other or none" : "no value"));
  $("legend").replaceChildren(...items);
}

let latest = 0;
async function colourBy(column, title) {
  const turn = ++latest, colouring = column && await unpacked(column, title);
  if (turn !== latest) return;
  state.colouring = colouring;
  $("message").textContent = column ? `Coloured by ${title}.` : "";
  draw();
}

function showFeature(column) {
  const name = DATA.features[column];
  if (!(column in DATA.held)) {
    $("message").textContent = `${name} is in the data, but not in this page. clustered.h5ad has it.`;
    return;
  }
  $("colour").selectedIndex = -1;
  colourBy(DATA.held[column], name);
}

function lookUp() {
  const typed = $("feature").value.trim(), lower = typed.toLowerCase();
  const close = DATA.features.filter((name, j) => j in DATA.held && name.toLowerCase().startsWith(lower));
  $("suggestions").replaceChildren(...close.slice(0, 20).map((name) => new Option(name)));
  let column = DATA.features.indexOf(typed);
  if (column < 0) column = DATA.features.findIndex((name) => name.toLowerCase() === lower);
  if (column >= 0) return showFeature(column);
  $("colour").selectedIndex = 0;
  colourBy(null).then(() => {
    if (typed && !close.length) $("message").textContent = `There is no ${$("group").dataset.feature} ${typed}.`;
  });
}

const COLUMNS = [["cluster", null], ["silhouette", DATA.silhouette], ...DATA.annotations];
$("colour").append(...COLUMNS.map(([name]) => new Option(name)));
$("colour").onchange = () => {
  const [name, column] = COLUMNS[$("colour").selectedIndex];
  if ($("feature")) $("feature").value = "";
  colourBy(column, name);
};
$("plane").append(...DATA.planes.map((plane) => new Option(plane.name)));
$("plane").onchange = () => { state.plane = DATA.planes[$("plane").selectedIndex]; draw(); };
$("feature")?.addEventListener("input", lookUp);
$("picture").onmousemove = (event) => {
  const scale = SIDE / $("picture").clientWidth, x = event.offsetX * scale, y = event.offsetY * scale;
  let nearest = -1, least = 16;
  DATA.samples.forEach((_, i) => {
    const [px, py] = at(state.plane.xy, i), distance = Math.hypot(px - x, py - y);
    if (distance < least) [nearest, least] = [i, distance];
  });
  $("picture").title = DATA.samples[nearest] ?? "";
};
