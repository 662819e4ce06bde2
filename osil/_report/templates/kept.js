// The edits that the browser keeps, for all tabs of this page and for its later versions.
// `steps` has the atoms' names after each edit, and `exported` what they were in each saved file.
const ATOMS = DATA.atoms.map((_, i) => i);
const APPLIED = DATA.atoms.map(({ cluster }) => (DATA.clusters[cluster].is_named ? DATA.clusters[cluster].name : ""));
const STORE = `osil ${location.pathname}`, GROUPS = `${DATA.tree} ${checksum(DATA.atom)}`;
const MARKS = DATA.samples.map(checksum);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isOfThisVersion = (kept) => kept.groups === GROUPS && same(kept.applied, APPLIED);

function checksum(value) {
  let sum = 0x811c9dc5;
  for (const letter of JSON.stringify(value)) sum = Math.imul(sum ^ letter.codePointAt(0), 0x01000193);
  return (sum >>> 0).toString(36);
}

function stored() {
  try {
    return JSON.parse(localStorage.getItem(STORE));
  } catch {
    return null;
  }
}

// Returns whether the browser has kept them.
function store(edits) {
  const samples = same(edits.steps.at(-1), APPLIED) ? {} : { known_by: DATA.known_by, marks: MARKS, atom: DATA.atom };
  try {
    localStorage.setItem(STORE, JSON.stringify({ ...edits, ...samples, applied: APPLIED, groups: GROUPS }));
    return true;
  } catch {
    return false;
  }
}

function restored(otherwise = { steps: [APPLIED], exported: [], notice: "" }) {
  const kept = stored();
  if (!kept) return otherwise;
  const { steps, exported = [], notice = "" } = isOfThisVersion(kept) ? kept : carriedOver(kept);
  return { steps, exported, notice };
}

// For each sample that both versions draw: its atom then, and its atom now.
function sharedSamples(kept) {
  if (kept.groups === GROUPS) return ATOMS.map((i) => [i, i]);
  if (kept.known_by !== DATA.known_by) return [];
  const then = new Map(kept.marks.map((mark, i) => [mark, kept.atom[i]]));
  return MARKS.flatMap((mark, i) => (then.has(mark) ? [[then.get(mark), DATA.atom[i]]] : []));
}

// For each key, the value that most of its pairs have.
function commonest(pairs) {
  const tallies = new Map();
  for (const [key, value] of pairs) {
    const tally = tallies.get(key) ?? tallies.set(key, new Map()).get(key);
    tally.set(value, 1 + (tally.get(value) ?? 0));
  }
  return new Map([...tallies].map(([key, tally]) => [key, [...tally].sort((a, b) => b[1] - a[1])[0][0]]));
}

// The page has been made anew. An edit that is not in it stays with its samples, unless those have
// since been given another name.
function carriedOver({ steps, applied, exported = [], ...kept }) {
  const last = steps.at(-1), shared = sharedSamples(kept);
  const today = commonest(shared.map(([then, now]) => [then, APPLIED[now]]));
  const isOpen = (i) => last[i] !== applied[i] && last[i] !== today.get(i);
  const isCarried = (i) => isOpen(i) && [applied, ...exported].some((version) => version[i] === today.get(i));
  const carried = commonest(shared.map(([then, now]) => [now, isCarried(then) ? last[then] : null]));
  const next = ATOMS.map((i) => carried.get(i) ?? APPLIED[i]);
  const gone = [...new Set(last.filter((name, i) => name && isOpen(i) && !next.includes(name)))];
  const notices = [
    !same(next, APPLIED) && "The page was made anew, and the edits that were not applied have stayed with their samples.",
    gone.length && `These names were never applied, and their groups have changed or have later names: ${gone.join(", ")}.`,
  ];
  return { steps: same(next, APPLIED) ? [APPLIED] : [APPLIED, next], notice: notices.filter(Boolean).join(" ") };
}
