// The clusters by any annotation, in full.
const countsOf = (atoms, counts) => counts[0].map((_, level) => atoms.reduce((sum, i) => sum + counts[i][level], 0));

function stackedBar(shares) {
  const bar = element("span", "", "stack");
  state.clusters.forEach(({ name, paint }, c) => {
    const piece = bar.appendChild(Object.assign(element("i"), { title: `${name}: ${percent(shares[c])}` }));
    Object.assign(piece.style, { width: `${100 * shares[c]}%`, background: paint });
  });
  return bar;
}

function showComposition() {
  if (!$("annotation")) return;
  const { name, levels, counts } = DATA.categories[$("annotation").selectedIndex];
  const byCluster = state.clusters.map((cluster) => countsOf(cluster.atoms, counts)), totals = countsOf(ATOMS, counts);
  const rows = levels.map((level, i) => {
    const sizes = byCluster.map((row) => row[i]);
    const cells = sizes.map((n) => [count(n), element("small", ` (${percent(n / totals[i])})`)]);
    return [level, stackedBar(sizes.map((n) => n / totals[i])), count(totals[i]), ...cells];
  });
  const table = tableOf([name, "", "All", ...state.clusters.map((cluster) => cluster.name)], rows);
  state.clusters.forEach((cluster, c) => table.tHead.rows[0].cells[3 + c].prepend(swatch(cluster.paint)));
  $("composition").replaceChildren(table);
}

$("annotation")?.append(...DATA.categories.map((category) => new Option(category.name)));
$("annotation")?.addEventListener("change", showComposition);
