// What the samples are coloured by: their groups, an annotation or a feature.
const MISSING = 255;
const RAMP = [[215, 218, 222], [253, 200, 90], [225, 90, 50], [130, 30, 110], [30, 10, 70]];
const state = { plane: DATA.planes[0], chosen: null, colouring: null };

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

function draw() {
  const { plane, chosen } = state, colouring = state.colouring ?? byGroup();
  const isShown = DATA.leaves.map((path) => !chosen || holds(chosen, path));
  const codes = DATA.leaf.map((leaf, i) => (isShown[leaf] ? colouring.codes[i] : -1));
  drawScatter(plane, DATA.samples, { ...colouring, codes, faint: colouring.ends ? "#f1f2f4" : GREY });
  showLegend(colouring);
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
