// Recolours the samples when the reader picks a method or a k.
const method = () => DATA.methods[$("method").selectedIndex];

function show() {
  const { labels, paints, sizes, names, text } = method().views[$("k").value];
  const codes = Array.from(labels, (letter) => letter.charCodeAt(0) - 65);
  const shown = names ?? sizes.map((_, cluster) => String(cluster));
  drawScatter(DATA.plane, DATA.samples, { codes, paints, labels: shown });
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

$("method").replaceChildren(...DATA.methods.map(({ name }) => new Option(name)));
$("method").value = DATA.start[0];
$("method").onchange = () => listKs($("k").value);
$("k").onchange = show;
listKs(DATA.start[1]);
