// The tree as the names leave it: the clusters, the groups that hold whole ones, and their parts.
const OPEN_UP_TO = 30; // clusters; with more, the tree starts closed
const ROOT = { atoms: ATOMS, inner: [] }, BY_PATH = new Map([["", ROOT]]);
for (const group of DATA.groups) {
  group.atoms = ATOMS.filter((i) => `${DATA.leaves[DATA.atoms[i].leaf]}.`.startsWith(`${group.group}.`));
  group.inner = [];
  BY_PATH.set(group.group, group);
  BY_PATH.get(group.parent).inner.push(group);
}
// What was measured of a set of atoms. A cluster that is still to be saved has no such record.
const MEASURED = new Map(DATA.groups.map((group) => [String(group.atoms), group]));
DATA.clusters.forEach((cluster, c) => {
  const key = String(ATOMS.filter((i) => DATA.atoms[i].cluster === c)), { separation, distinct } = cluster;
  MEASURED.set(key, { ...(MEASURED.get(key) ?? cluster), separation, distinct });
});
// Names may have taken samples from a group of the tree, whose figures are then those of another set.
const recordOf = (group, atoms) => (same(atoms, group.atoms) ? group : undefined);
const opened = new Map();
const titled = (kind, name) => (/^(\d+[a-z\d]*|[A-Z]{1,2})$/.test(name) && (kind !== "Cluster" || /^\d/.test(name)) ? `${kind} ${name}` : name);

// A leaf that names divide counts for the cluster that has most of it.
function owners(clusters) {
  const most = DATA.leaves.map(() => ({ size: 0 }));
  for (const cluster of clusters) {
    const sizes = new Map();
    for (const { leaf, size } of cluster.atoms.map((i) => DATA.atoms[i])) sizes.set(leaf, size + (sizes.get(leaf) ?? 0));
    for (const [leaf, size] of sizes) if (size > most[leaf].size) most[leaf] = { size, cluster };
  }
  return ATOMS.map((i) => most[DATA.atoms[i].leaf].cluster);
}

function nodes(clusters) {
  const owner = owners(clusters);
  const partsIn = (group, cluster) => group.inner.flatMap((part) => {
    const owned = part.atoms.filter((i) => owner[i] === cluster).length;
    if (owned < part.atoms.length) return owned ? partsIn(part, cluster) : [];
    const atoms = part.atoms.filter((i) => shownName(i) === cluster.name);
    return [{ kind: "Part", name: part.name ?? part.label, atoms, record: recordOf(part, atoms), parts: partsIn(part, cluster) }];
  });
  const within = (group, held) => {
    const left = new Set(held), nodes = [];
    const gather = (part) => {
      const inside = new Set(part.atoms.map((i) => owner[i])), theirs = [...inside];
      if (theirs.length < 2) return;
      const isWhole = owner.filter((cluster) => inside.has(cluster)).length === part.atoms.length;
      if (!isWhole || theirs.length === held.length) return part.inner.forEach(gather);
      theirs.forEach((cluster) => left.delete(cluster));
      const parts = within(part, theirs), atoms = theirs.flatMap((cluster) => cluster.atoms).sort((a, b) => a - b);
      nodes.push({ kind: "Group", name: part.name ?? part.label, atoms, record: recordOf(part, atoms), parts, place: parts[0].place });
    };
    group.inner.forEach(gather);
    for (const cluster of left) {
      const parts = partsIn(ROOT, cluster);
      nodes.push({ ...cluster, kind: "Cluster", record: MEASURED.get(String(cluster.atoms)), parts: parts.length === 1 ? parts[0].parts : parts });
    }
    return nodes.sort((a, b) => a.place - b.place);
  };
  return within(ROOT, clusters);
}

function branch(node) {
  const item = element("li"), row = element("div"), parts = element("ul"), key = String(node.atoms);
  const open = element(node.parts.length ? "button" : "span", "", "open");
  const choose = element("button", "", "choose"), bar = element("span", "", "bar");
  node.title = titled(node.kind, node.name);
  node.isOpen = opened.get(node.kind + key) ?? (node.kind === "Group" && state.clusters.length <= OPEN_UP_TO);
  bar.classList.toggle("distinct", node.record?.distinct ?? false);
  if (node.record) bar.appendChild(element("i")).style.width = `${100 * node.record.separation}%`;
  if (node.paint) choose.append(swatch(node.paint));
  choose.append(element("span", node.title, node.paint ? "cluster" : ""), element("small", count(sizeOf(node.atoms))), bar);
  choose.setAttribute("aria-pressed", false);
  choose.onclick = () => select(state.chosen === node ? null : node);
  node.show = (isOpen) => {
    node.isOpen = isOpen;
    open.textContent = isOpen ? "▾" : "▸";
    open.setAttribute("aria-expanded", isOpen);
    parts.hidden = !isOpen;
  };
  state.nodes.push(node);
  if (node.parts.length) {
    open.setAttribute("aria-label", `Open ${node.title} into its parts`);
    open.onclick = () => { node.show(!node.isOpen); opened.set(node.kind + key, node.isOpen); select(node); };
    parts.append(...node.parts.map(branch));
    node.show(node.isOpen);
  }
  node.button = choose;
  if (node.record?.group) item.dataset.group = node.record.group;
  row.append(open, choose);
  item.append(row, parts);
  return item;
}

function select(node) {
  state.chosen?.button.setAttribute("aria-pressed", false);
  node?.button.setAttribute("aria-pressed", true);
  state.chosen = node;
  $("group").replaceChildren(...(node ? description(node) : [element("p", "Choose a group to see what it is.", "note")]));
  draw();
}

const clusterWith = (atom) => state.nodes.find((node) => node.paint && node.atoms.includes(atom));

// After an edit. The node with these atoms is chosen, if there is one.
function rebuild(atoms) {
  Object.assign(state, { clusters: currentClusters(), nodes: [], chosen: null });
  $("tree").replaceChildren(...nodes(state.clusters).map(branch));
  select(state.nodes.find((node) => same(node.atoms, atoms)) ?? null);
  state.chosen?.button.focus({ preventScroll: true });
  showEdits();
  showLevels();
  showComposition();
}
