// The tree, and the panel that describes the chosen group.
const OPEN_UP_TO = 30; // clusters; with more, the tree starts closed
const ROOT = { parts: [] }, BY_PATH = new Map([["", ROOT]]);
const CLUSTERS = DATA.groups.filter((group) => group.is_cluster);
for (const group of DATA.groups) {
  const parent = BY_PATH.get(group.parent);
  group.parts = [];
  group.isPart = parent.is_cluster || parent.isPart;
  group.isOpen = !group.is_cluster && !group.isPart && CLUSTERS.length <= OPEN_UP_TO;
  const kind = group.is_cluster ? "Cluster" : group.isPart ? "Part" : "Group";
  group.title = /^[\d.]+$/.test(group.name) ? `${kind} ${group.name}` : group.name;
  BY_PATH.set(group.group, group);
  parent.parts.push(group);
}

function branch(group) {
  const item = element("li"), row = element("div"), parts = element("ul");
  const open = element(group.parts.length ? "button" : "span", "", "open");
  const choose = element("button", "", "choose"), bar = element("span", "", "bar");
  bar.classList.toggle("distinct", group.distinct);
  bar.appendChild(element("i")).style.width = `${100 * group.separation}%`;
  if (group.is_cluster) choose.append(swatch(DATA.palette[group.cluster]));
  choose.append(element("span", group.title, group.is_cluster ? "cluster" : ""), element("small", group.size.toLocaleString("en")), bar);
  choose.setAttribute("aria-pressed", false);
  choose.onclick = () => select(state.chosen === group ? null : group);
  const show = () => {
    open.textContent = group.isOpen ? "▾" : "▸";
    open.setAttribute("aria-expanded", group.isOpen);
    parts.hidden = !group.isOpen;
  };
  if (group.parts.length) {
    open.setAttribute("aria-label", `Open ${group.title} into its parts`);
    open.onclick = () => { group.isOpen = !group.isOpen; show(); select(group); };
    parts.append(...group.parts.map(branch));
    show();
  }
  group.button = choose;
  item.dataset.group = group.group;
  row.append(open, choose);
  item.append(row, parts);
  return item;
}

function select(group) {
  state.chosen?.button.setAttribute("aria-pressed", false);
  group?.button.setAttribute("aria-pressed", true);
  state.chosen = group;
  $("group").replaceChildren(...(group ? description(group) : [element("p", "Choose a group to see what it is.", "note")]));
  draw();
}

function description(group) {
  const { unit, feature } = $("group").dataset;
  const verdict = group.distinct ? "distinct" : group.isPart ? "an overlapping part, not distinct" : "not distinct";
  const parts = [
    element("h3", group.title),
    element("p", `${group.size.toLocaleString("en")} ${unit}, at ${group.group} in the tree. Separation ${group.separation.toFixed(2)}: ${verdict}.`),
  ];
  if (group.apart.length) {
    const table = element("table"), head = table.createTHead().insertRow(), body = table.createTBody();
    head.append(element("th", feature, "text"), element("th", "here"), element("th", "siblings"));
    for (const [column, ...values] of group.apart) {
      const name = element("td", "", "text"), link = name.appendChild(element("button", DATA.features[column]));
      link.onclick = () => { $("feature").value = DATA.features[column]; showFeature(column); };
      body.insertRow().append(name, ...values.map((value) => element("td", value)));
    }
    const meaning = `A percentage is of the ${unit} that have it; any other value is a mean.`;
    parts.push(element("h4", "Apart from its siblings"), table, element("p", meaning, "note"));
  }
  for (const [name, text] of group.make_up) parts.push(element("h4", `By ${name}`), element("p", text));
  return [...parts, element("h4", "Most central"), element("p", group.central.join(", "))];
}

$("tree").append(...ROOT.parts.map(branch));
select(null);
