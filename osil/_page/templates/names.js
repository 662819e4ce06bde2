// The user's names: one for each atom, which is a set of samples that no group divides.
// Atoms that show one name are one cluster.
const ATOMS = DATA.atoms.map((_, i) => i);
const APPLIED = DATA.atoms.map(({ cluster }) => (DATA.clusters[cluster].is_named ? DATA.clusters[cluster].name : ""));
const STORE = `osil ${location.pathname}`, GROUPS = `${DATA.tree} ${checksum(DATA.atoms.map((atom) => atom.size))}`;
let lost = "";
const MOST_STEPS = 200;
const edits = restored() ?? { steps: [APPLIED], saved: null };

const names = () => edits.steps.at(-1);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const sizeOf = (atoms) => atoms.reduce((sum, i) => sum + DATA.atoms[i].size, 0);
const shownName = (i) => names()[i] || (APPLIED[i] ? DATA.atoms[i].found : DATA.clusters[DATA.atoms[i].cluster].name);

function checksum(value) {
  let sum = 0;
  for (const letter of JSON.stringify(value)) sum = (Math.imul(sum, 31) + letter.codePointAt(0)) | 0;
  return (sum >>> 0).toString(36);
}

// Work that was saved is dropped once the page has been made anew: the page then holds it.
function restored() {
  try {
    const kept = JSON.parse(localStorage.getItem(STORE)), last = JSON.stringify(kept.steps.at(-1));
    const isDone = last === JSON.stringify(kept.saved) || last === JSON.stringify(kept.applied);
    if (kept.groups === GROUPS) return JSON.stringify(kept.applied) === JSON.stringify(APPLIED) || !isDone ? kept : null;
    if (!isDone) lost = `The groups have changed, so these names, which were not saved, are gone: ${[...new Set(kept.steps.at(-1))].filter((name) => name && !APPLIED.includes(name)).join(", ") || "none that is new"}.`;
    return null;
  } catch {
    return null;
  }
}

function store() {
  try {
    localStorage.setItem(STORE, JSON.stringify({ ...edits, applied: APPLIED, groups: GROUPS }));
    return true;
  } catch {
    return false;
  }
}

// Each keeps the colour that most of its samples had, if a larger one has not taken it.
function currentClusters() {
  const byName = new Map();
  for (const i of ATOMS) byName.set(shownName(i), [...(byName.get(shownName(i)) ?? []), i]);
  const found = [...byName].map(([name, atoms]) => ({ name, atoms, size: sizeOf(atoms) }));
  const spare = DATA.palette.filter((paint) => !DATA.clusters.some((own) => own.paint === paint)), taken = new Set();
  for (const own of [...found].sort((a, b) => b.size - a.size)) {
    const shares = DATA.clusters.map((_, c) => sizeOf(own.atoms.filter((i) => DATA.atoms[i].cluster === c)));
    own.place = shares.indexOf(Math.max(...shares));
    own.paint = taken.has(own.place) ? (spare.shift() ?? GREY) : DATA.clusters[own.place].paint;
    taken.add(own.place);
  }
  return found.sort((a, b) => a.place - b.place);
}

// A name that a cluster already shows merges them. An empty one gives back the groups as found.
function giveName(atoms, name) {
  const next = ATOMS.map((i) => (atoms.includes(i) || (name && shownName(i) === name) ? name : names()[i]));
  if (name && next.every((own) => own === name)) return showEdits("That would leave one cluster, and a page needs two.");
  if (!same(next, names())) edits.steps = [...edits.steps.slice(-MOST_STEPS), next];
  rebuild(name ? ATOMS.filter((i) => next[i] === name) : atoms);
}

function undo() {
  const undone = edits.steps.pop();
  rebuild(ATOMS.filter((i) => undone[i] !== names()[i]));
}

// Each version has its own file name, so that the command never finds an earlier download.
const fileName = () => `${DATA.study}-names-${checksum([DATA.tree, names()])}.json`;

function save() {
  const rows = DATA.atoms.map((atom, i) => ({ path: DATA.leaves[atom.leaf], cluster: DATA.clusters[atom.cluster].cluster, name: names()[i] }));
  const text = JSON.stringify({ study: DATA.study, tree: DATA.tree, names: rows }, null, 1);
  Object.assign(element("a"), { download: fileName(), href: `data:application/json,${encodeURIComponent(text)}` }).click();
  edits.saved = names();
  showEdits();
}

function showEdits(refusal = "") {
  const isEdited = !same(names(), APPLIED), isSaved = isEdited && same(names(), edits.saved), isKept = store();
  $("undo").disabled = edits.steps.length < 2;
  $("save").disabled = !isEdited;
  $("command").hidden = !isSaved;
  $("command").textContent = `osil name ${DATA.study} ~/Downloads/${fileName()}`;
  $("status").textContent = refusal || (isSaved
    ? "Saved. Run this in the folder that holds config/, and then reload the page:"
    : isEdited
      ? `Not saved${isKept ? "" : ", and this browser will forget them on a reload"}. The tables, plots and exports follow once you save, and run the command that then appears here.`
      : lost || "Choose a group to name it, merge it or make it a cluster.");
}

$("undo").onclick = undo;
$("save").onclick = save;
