// The user's names: one for each atom, which is a set of samples that no group divides.
// Atoms that show one name are one cluster.
const MOST_STEPS = 200;
let edits = restored(), isKept = !stored() || store(edits);

const names = () => edits.steps.at(-1);
const sizeOf = (atoms) => atoms.reduce((sum, i) => sum + DATA.atoms[i].size, 0);
const shownName = (i) => names()[i] || (APPLIED[i] ? DATA.atoms[i].found : DATA.clusters[DATA.atoms[i].cluster].name);

// Another tab may have edited since this one last looked.
function edit(change) {
  if (isKept) edits = restored(edits);
  change();
  edits.notice = "";
  isKept = store(edits);
}

// Each keeps the colour that most of its samples had, if a larger one has not taken it.
function currentClusters() {
  const byName = new Map();
  for (const i of ATOMS) byName.set(shownName(i), [...(byName.get(shownName(i)) ?? []), i]);
  const clusters = [...byName].map(([name, atoms]) => ({ name, atoms, size: sizeOf(atoms) }));
  const spare = DATA.palette.filter((paint) => !DATA.clusters.some((cluster) => cluster.paint === paint)), taken = new Set();
  for (const cluster of [...clusters].sort((a, b) => b.size - a.size)) {
    const shares = DATA.clusters.map((_, c) => sizeOf(cluster.atoms.filter((i) => DATA.atoms[i].cluster === c)));
    cluster.place = shares.indexOf(Math.max(...shares));
    cluster.paint = taken.has(cluster.place) ? (spare.shift() ?? GREY) : DATA.clusters[cluster.place].paint;
    taken.add(cluster.place);
  }
  return clusters.sort((a, b) => a.place - b.place);
}

// A name that a cluster already shows merges them. An empty one gives back the groups as found.
function giveName(atoms, name) {
  let next;
  edit(() => {
    next = ATOMS.map((i) => (atoms.includes(i) || (name && shownName(i) === name) ? name : names()[i]));
    if (name && next.every((other) => other === name)) next = null;
    else if (!same(next, names())) edits.steps = [...edits.steps.slice(-MOST_STEPS), next];
  });
  if (!next) return showEdits("That would leave one cluster, and a page needs two.");
  rebuild(name ? ATOMS.filter((i) => next[i] === name) : atoms);
}

function undo() {
  const undone = names();
  edit(() => edits.steps.length > 1 && edits.steps.pop());
  rebuild(ATOMS.filter((i) => undone[i] !== names()[i]));
}

// Each version has its own file name, so that the command never finds an earlier download.
const fileName = () => `${DATA.study}-${state.step ? `k${state.step.k}` : `names-${checksum([DATA.tree, names()])}`}.json`;

function download(content) {
  const text = JSON.stringify({ study: DATA.study, ...content }, null, 1);
  Object.assign(element("a"), { download: fileName(), href: `data:application/json,${encodeURIComponent(text)}` }).click();
}

function saveK() {
  download({ k: state.step.k });
  state.step.isSaved = true;
  showEdits();
}

// Names may have been applied since this page was loaded, so the file says what it leaves alone.
function save() {
  edit(() => edits.exported.push(names()));
  const rows = DATA.atoms.map((atom, i) => ({
    path: DATA.leaves[atom.leaf],
    cluster: DATA.clusters[atom.cluster].cluster,
    name: names()[i],
    unedited: edits.exported.every((version) => version[i] === APPLIED[i]),
  }));
  download({ tree: DATA.tree, names: rows });
  rebuild(state.chosen?.atoms ?? []);
}

function showEdits(refusal = "") {
  const { step } = state, isEdited = !same(names(), APPLIED);
  const isSaved = step ? step.isSaved : isEdited && same(names(), edits.exported.at(-1));
  $("undo").disabled = Boolean(step) || edits.steps.length < 2;
  $("save").disabled = !isEdited && !step;
  $("save").textContent = step ? `Save k = ${step.k}` : "Save the names";
  $("command").hidden = !isSaved;
  $("command").textContent = `osil name ${DATA.study} ~/Downloads/${fileName()}`;
  let status = "Choose a group to name it, merge it or make it a cluster.";
  if (isSaved) status = "Saved. Run this in the folder that holds config/, and then reload the page:";
  else if (step) status = `Only the picture and the sizes show k = ${step.k}. Once you save, and run the command that then appears here, its clusters are described and can be named.`;
  else if (isEdited) status = `Not saved${isKept ? "" : ", and this browser will forget them on a reload"}. The tables, plots and exports follow once you save, and run the command that then appears here.`;
  if (step && isEdited) status = `Your latest names are not part of this; to save them, go back to k = ${DATA.k}. ${status}`;
  $("status").textContent = refusal || `${edits.notice} ${status}`.trim();
}

$("undo").onclick = undo;
$("save").onclick = () => (state.step ? saveK() : save());
addEventListener("storage", ({ key }) => {
  if (key !== STORE) return;
  if (stored() && !isOfThisVersion(stored())) return location.reload(); // one of the tabs is out of date
  edits = restored();
  rebuild(state.chosen?.atoms ?? []);
});
