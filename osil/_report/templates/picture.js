// What the samples are coloured by: their groups, an annotation or a feature.
const MISSING = 255;
const RAMP = [[215, 218, 222], [253, 200, 90], [225, 90, 50], [130, 30, 110], [30, 10, 70]];
const state = { plane: DATA.planes[0], step: null, chosen: null, colouring: null, feature: null, ringed: -1, clusters: [], nodes: [] };
const count = (n) => n.toLocaleString("en");
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

function ramp(share) {
  const place = Math.min(share, 0.9999) * (RAMP.length - 1), i = Math.floor(place);
  return `rgb(${RAMP[i].map((x, c) => Math.round(x + (RAMP[i + 1][c] - x) * (place - i)))})`;
}

async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

// A colouring has a code for each sample, a paint for each code, and perhaps names for the codes.
async function unpacked(column, title) {
  const codes = new Uint8Array(await inflated(column.codes));
  if (column.levels) return { codes, paints: DATA.palette.slice(0, column.levels.length), names: column.levels };
  const paints = Array.from({ length: column.steps + 1 }, (_, code) => ramp(code / column.steps));
  return { codes, paints, title, ends: column.ends };
}

// The clusters; or the parts of the chosen one, if it is open; or those of another k.
function byGroup() {
  const { chosen, step } = state;
  if (step) return { codes: step.codes, paints: step.paints, labels: step.sizes.map((_, c) => String(c)) };
  const inside = chosen?.isOpen && chosen.kind !== "Group";
  const others = state.feature === null ? [] : state.clusters.filter((cluster) => !cluster.atoms.every((i) => chosen?.atoms.includes(i)));
  const groups = inside ? [...others, ...chosen.parts] : state.clusters, ofAtom = DATA.atoms.map(() => -1);
  groups.forEach((group, code) => group.atoms.forEach((i) => { ofAtom[i] = code; }));
  return {
    codes: DATA.atom.map((i) => ofAtom[i]),
    paints: groups.map((group, i) => group.paint ?? DATA.palette[i % DATA.palette.length]),
    labels: groups.map((group) => group.name),
  };
}

function draw() {
  const { plane, chosen, ringed } = state, groups = byGroup(), colouring = state.colouring ?? groups;
  // A feature is drawn on all the samples, as the question is where it is high.
  const shown = new Set((state.feature === null && chosen?.atoms) || DATA.atoms.keys());
  const only = (codes) => DATA.atom.map((atom, i) => (shown.has(atom) ? codes[i] : -1));
  const faint = colouring.ends ? "#f1f2f4" : GREY;
  const isMap = DATA.planes.length > 1 && plane === DATA.planes[0];
  const centres = isMap && !state.step && same(names(), APPLIED) ? DATA.centres : [];
  drawScatter(plane, DATA.samples, { codes: only(colouring.codes), paints: colouring.paints, faint, ringed, centres, labels: groups.labels, labelled: only(groups.codes) });
  showLegend(colouring);
}

// The feature in each cluster, from all the samples. One that an edit has made has no figures yet.
let levels;
async function showLevels() {
  const { feature } = state, held = DATA.held[feature], k = DATA.clusters.length;
  if (!held) return $("levels").replaceChildren();
  const [means, shares] = await (levels ??= Promise.all(DATA.levels.map(inflated)).then(([a, b]) => [new Float64Array(a), new Uint8Array(b)]));
  if (feature !== state.feature) return;
  const digits = { minimumFractionDigits: held.decimals, maximumFractionDigits: held.decimals };
  const rows = state.clusters.map(({ name, paint, atoms, size }) => {
    const c = DATA.atoms[atoms[0]].cluster, at = held.place * k + c, title = [swatch(paint), name];
    const isMeasured = size === DATA.clusters[c].size && atoms.every((i) => DATA.atoms[i].cluster === c);
    if (!isMeasured) return { mean: -Infinity, cells: [title, "once applied", ...(held.isShare ? [""] : [])] };
    const mean = Number.isNaN(means[at]) ? "none" : means[at].toLocaleString("en", digits);
    return { mean: means[at], cells: [title, mean, ...(held.isShare ? [`${shares[at]}%`] : [])] };
  }).sort((a, b) => b.mean - a.mean || 0);
  const table = tableOf(["cluster", "mean", ...(held.isShare ? ["seen in"] : [])], rows.map((row) => row.cells));
  $("levels").replaceChildren(element("h3", `${DATA.features[feature]} in each cluster`), table);
}

function showLegend({ codes, paints, names, ends, title }) {
  const items = (names ?? []).map((name, code) => legendItem(swatch(paints[code]), name));
  if (ends) {
    const scale = swatch(`linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`);
    scale.style.width = "7rem";
    items.push(legendItem(`${title}: ${ends[0]} `, scale, ends[1]));
  }
  if ((names || ends) && codes.includes(MISSING)) items.push(legendItem(swatch(GREY), names ? "other or none" : "no value"));
  $("legend").replaceChildren(...items);
}

let latest = 0;
async function colourBy(column, title, feature = null, message = column ? `Coloured by ${title}.` : "") {
  const turn = ++latest, colouring = column && await unpacked(column, title);
  if (turn !== latest) return;
  Object.assign(state, { colouring, feature });
  $("message").textContent = message;
  draw();
  showLevels();
}

function clearPicture(message) {
  $("colour").selectedIndex = 0;
  colourBy(null, "", null, message);
}

function showFeature(column) {
  const name = DATA.features[column];
  if (!(column in DATA.held)) return clearPicture(`${name} is in the data, but not in this page. List it under markers in the study file, and run it again.`);
  $("colour").selectedIndex = -1;
  colourBy(DATA.held[column], name, column);
}

function lookUp() {
  const typed = $("feature").value.trim(), lower = typed.toLowerCase();
  const close = DATA.features.filter((name, j) => j in DATA.held && name.toLowerCase().startsWith(lower));
  $("suggestions").replaceChildren(...close.slice(0, 20).map((name) => new Option(name)));
  let column = DATA.features.indexOf(typed);
  if (column < 0) column = DATA.features.findIndex((name) => name.toLowerCase() === lower);
  if (column < 0) column = DATA.features.findIndex((name) => name.toLowerCase().startsWith(`${lower}_ens`));
  if (column >= 0) showFeature(column);
  else clearPicture(typed && `There is no ${DATA.feature} ${typed}${close.length ? `, but there is ${close[0]}` : ""}.`);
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
$("picture").onclick = (event) => {
  if (state.step) return;
  const atom = DATA.atom[pointedAt(event, state.plane)];
  select(atom === undefined ? null : clusterWith(atom));
};
