// Recolours the samples when the reader picks a study, a method or a k.
const study = () => STUDIES[$("study").selectedIndex];
const method = () => study().methods[$("method").selectedIndex];

function show() {
  const { labels, paints, sizes, names, text } = method().views[$("k").value];
  const codes = Array.from(labels, (letter) => letter.codePointAt(0) - "A".codePointAt(0));
  const shown = names ?? sizes.map((_, cluster) => String(cluster));
  drawScatter(study().planes[$("plane").selectedIndex], study().samples, { codes, paints, labels: shown });
  const items = sizes.map((size, cluster) => legendItem(swatch(paints[cluster]), `${shown[cluster]} (n = ${size})`));
  if (codes.includes(-1)) items.push(legendItem(swatch(GREY), "no label"));
  $("legend").replaceChildren(...items);
  $("scores").textContent = text;
}

// Staying at the same k makes methods easy to compare.
function listKs(wanted) {
  const { views, chosen } = method();
  $("k").replaceChildren(...Object.keys(views).map((k) => new Option(+k === chosen ? `${k} (chosen)` : k, k)));
  $("k").value = wanted in views ? wanted : chosen;
  show();
}

function fillMenu(id, items) {
  $(id).replaceChildren(...items.map(({ name }) => new Option(name)));
  $(id).parentElement.hidden = items.length < 2;
}

function showStudy() {
  const { methods, planes, samples, n, start: [firstMethod, firstK] } = study();
  fillMenu("method", methods);
  fillMenu("plane", planes);
  $("method").value = firstMethod;
  $("drawn").textContent = samples.length < n ? `It draws ${samples.length.toLocaleString("en")} of the ${n.toLocaleString("en")} samples.` : "";
  listKs(firstK);
}

fillMenu("study", STUDIES);
$("study").onchange = showStudy;
$("method").onchange = () => listKs($("k").value);
$("k").onchange = $("plane").onchange = show;
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.study) return; // a link to the explorer may name a study
  $("study").value = target.dataset.study;
  showStudy();
});
showStudy();
