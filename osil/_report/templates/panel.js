// The panel for the chosen group: what it is, and what can be done with it.
const PANEL_ANNOTATIONS = 6;

function button(text, onclick, className = "") {
  return Object.assign(element("button", text, className), { onclick, type: "button" });
}

function tableOf(heads, rows) {
  const table = element("table"), head = table.createTHead().insertRow(), body = table.createTBody();
  head.append(...heads.map((text, i) => element("th", text, i ? "" : "text")));
  for (const cells of rows) {
    const row = body.insertRow();
    cells.forEach((content, i) => row.appendChild(element("td", "", i ? "" : "text")).append(...[content].flat()));
  }
  return table;
}

function nameForm(node) {
  const form = element("form"), input = Object.assign(element("input"), { id: "name", autocomplete: "off", placeholder: "A name" });
  const isNamed = node.paint && node.atoms.some((i) => names()[i]);
  input.setAttribute("aria-label", `A name for ${node.title}`);
  input.value = isNamed ? node.name : "";
  form.append(input, element("button", { Cluster: "Rename", Part: "Make it a cluster", Group: "Merge its clusters" }[node.kind]));
  if (isNamed) form.append(button("Remove the name", () => giveName(node.atoms, "")));
  form.onsubmit = (event) => {
    event.preventDefault();
    const name = input.value.replace(/\s+/g, " ").trim();
    giveName(node.atoms, name || (node.paint ? "" : node.title));
  };
  return form;
}

// The merged cluster takes a name that the user gave, if either has one.
function mergeForm(node) {
  const others = state.clusters.filter((cluster) => !cluster.atoms.some((i) => node.atoms.includes(i)));
  const form = element("form"), choice = Object.assign(element("select"), { id: "merge" });
  choice.setAttribute("aria-label", `The cluster to merge ${node.title} with`);
  choice.append(...others.map((cluster) => new Option(titled("Cluster", cluster.name))));
  form.append(choice, element("button", node.kind === "Part" ? "Move it there" : "Merge with it"));
  form.onsubmit = (event) => {
    event.preventDefault();
    const other = others[choice.selectedIndex], given = (cluster) => cluster.paint && names()[cluster.atoms[0]];
    giveName([...node.atoms, ...other.atoms], given(other) || given(node) || `${other.name} + ${node.name}`);
  };
  return others.length ? [form] : [];
}

function measurements({ record, kind, atoms }) {
  const size = `${count(sizeOf(atoms))} ${DATA.unit}.`;
  const unmeasured = kind === "Cluster" ? "Its separation and markers are measured when you apply your edits." : "Your names cut across it, so it has no separation or markers.";
  if (!record) return [element("p", `${size} ${unmeasured}`)];
  const verdict = record.distinct ? "distinct" : kind === "Part" ? "an overlapping part, not distinct" : "not distinct";
  const parts = [element("p", `${size} Separation ${record.separation.toFixed(2)}: ${verdict}.`)];
  if (record.apart.length) {
    const others = record.parent ? "siblings" : "others";
    const rows = record.apart.map(([column, ...values]) => [
      button(DATA.features[column], () => { $("feature").value = DATA.features[column]; showFeature(column); }, "link"), ...values,
    ]);
    const meaning = `A percentage is of the ${DATA.unit} that have it; any other value is a mean.`;
    const heading = record.parent ? `Apart from the rest of ${titled("group", BY_PATH.get(record.parent).label)}` : "Apart from all others";
    parts.push(element("h4", heading), tableOf([DATA.feature, "here", others], rows), element("p", meaning, "note"));
  }
  return parts;
}

function makeUp(node, { name, levels, counts }) {
  const shares = countsOf(node.atoms, counts).map((size, i) => [levels[i], size / sizeOf(node.atoms)]);
  const texts = shares.filter(([, share]) => share >= 0.005).sort((a, b) => b[1] - a[1]);
  return [element("h4", `By ${name}`), element("p", texts.map(([level, share]) => `${level} (${percent(share)})`).join(", "))];
}

function description(node) {
  return [
    element("h3", node.title), nameForm(node), ...mergeForm(node), ...measurements(node),
    ...DATA.categories.slice(0, PANEL_ANNOTATIONS).flatMap((category) => makeUp(node, category)),
    ...(node.record ? [element("h4", "Most central"), element("p", node.record.central.join(", "))] : []),
    memberList(node),
  ];
}

// An edit redraws the panel, so the second click of a double click would land on another button.
$("group").addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("form button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
