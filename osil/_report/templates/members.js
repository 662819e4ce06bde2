// Who is in a group, who is doubtful, and where a sample is.
const LISTED = 50, FOUND = 8;
let roll;
const everyone = () => (roll ??= inflated(DATA.everyone).then((bytes) => JSON.parse(new TextDecoder().decode(bytes))));
const widthText = (width) => (width === null ? "not measured" : (width / 100).toFixed(2));

function memberList(node) {
  const box = element("details"), inside = new Set(node.atoms), list = element("div");
  box.id = "members";
  box.append(element("summary", "Its members, the most doubtful first"), list);
  box.ontoggle = async () => {
    const { samples, atom, width, outliers } = await everyone(), far = new Set(outliers);
    const doubt = (i) => (far.has(i) ? -Infinity : (width[i] ?? Infinity));
    const members = [...samples.keys()].filter((i) => inside.has(atom[i])).sort((a, b) => doubt(a) - doubt(b) || 0);
    const negative = members.filter((i) => width[i] < 0).length;
    const show = (most) => list.replaceChildren(
      element("p", `${count(negative)} of these ${count(members.length)} have a silhouette below 0: they are on average closer to another cluster. The widths are those of clusters.tsv.`, "note"),
      tableOf(["name", "silhouette"], members.slice(0, most).map((i) => [button(samples[i], () => point(i), "link"), widthText(width[i]) + (far.has(i) ? ", outlier" : "")])),
      members.length > most ? button("Show more", () => show(10 * most)) : "",
    );
    show(LISTED);
  };
  return box;
}

async function point(i) {
  const { samples, atom, width, outliers, drawn } = await everyone(), { leaf } = DATA.atoms[atom[i]];
  state.ringed = drawn.indexOf(i);
  const place = `${titled("Cluster", shownName(atom[i]))}, in ${BY_PATH.get(DATA.leaves[leaf]).label}`;
  const doubts = (outliers.includes(i) ? " It is an outlier." : "") + (state.ringed < 0 ? " It is not among those drawn." : "");
  $("found").replaceChildren(`${samples[i]}: ${place}. Silhouette: ${widthText(width[i])}.${doubts}`);
  if (state.chosen?.atoms.includes(atom[i])) draw();
  else select(clusterWith(atom[i]));
}

async function search() {
  const { samples } = await everyone(), typed = $("sample").value.trim(), lower = typed.toLowerCase();
  const close = typed ? [...samples.keys()].filter((i) => samples[i].toLowerCase().includes(lower)) : [];
  const exact = close.filter((i) => samples[i].length === typed.length), hits = exact.length ? exact : close;
  if (hits.length === 1) return point(hits[0]);
  state.ringed = -1;
  const links = hits.slice(0, FOUND).flatMap((i) => [" ", button(samples[i], () => point(i), "link")]);
  const none = `None of the ${count(samples.length)} ${DATA.unit} in this page has that name.`;
  $("found").replaceChildren(hits.length ? `${count(hits.length)} match:` : typed && none, ...links);
  draw();
}

$("sample").addEventListener("input", search);
