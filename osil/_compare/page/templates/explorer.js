// Draws each study's samples, and recolours them when the reader picks a method or a k.
// Names from users go in through textContent only.

const FRAME = { left: 24, top: 4, width: 452, height: 352, padding: 12 };
// The same shapes, in the same order, as in the figures.
const SHAPES = [
  "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
  "M-.9-.9h1.8v1.8h-1.8z",
  "M0-1.15L1.15 1H-1.15z",
  "M0-1.25L1.25 0 0 1.25-1.25 0z",
  "M0 1.15L1.15-1H-1.15z",
];

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function paint(node, colour) {
  node.setAttribute("d", SHAPES[(colour ?? 0) % SHAPES.length]);
  node.setAttribute("fill", PALETTE[colour % PALETTE.length] ?? "#c4c4c4");
}

function projection(study) {
  const all = study.points.concat(...study.outline);
  const [xs, ys] = [0, 1].map((axis) => {
    const values = all.map((point) => point[axis]).sort((a, b) => a - b);
    return { middle: (values[0] + values.at(-1)) / 2, span: values.at(-1) - values[0] || 1 };
  });
  let across = (FRAME.width - 2 * FRAME.padding) / xs.span;
  let up = (FRAME.height - 2 * FRAME.padding) / ys.span;
  if (study.aspect) {
    across = Math.min(across, up / study.aspect);
    up = across * study.aspect;
  }
  return ([x, y]) => [
    FRAME.left + FRAME.width / 2 + (x - xs.middle) * across,
    FRAME.top + FRAME.height / 2 - (y - ys.middle) * up,
  ];
}

function drawPoints(svg, study) {
  const { left, top, width, height } = FRAME;
  const place = projection(study);
  const radius = Math.max(2, Math.min(5, 60 / Math.sqrt(study.points.length)));
  add(svg, "rect", { x: left, y: top, width, height, class: "frame" });
  add(svg, "text", { x: left + width / 2, y: top + height + 18 }, study.axes[0]);
  add(svg, "text", { transform: `translate(15 ${top + height / 2}) rotate(-90)` }, study.axes[1]);
  for (const part of study.outline) add(svg, "polygon", { points: part.map(place).join(" ") });
  return study.points.map((point) => {
    const node = add(svg, "path", { transform: `translate(${place(point)}) scale(${radius})` });
    add(node, "title");
    return node;
  });
}

function explore(figure) {
  const study = STUDIES[figure.dataset.study];
  const [methodMenu, kMenu] = figure.querySelectorAll("select");
  const legend = figure.querySelector(".legend");
  const points = drawPoints(figure.querySelector(".plot"), study);
  const method = () => study.methods[methodMenu.selectedIndex];

  function show() {
    const view = method().views[kMenu.value];
    const name = (cluster) => (cluster < 0 ? "no label" : (view.names?.[cluster] ?? cluster));
    points.forEach((node, i) => {
      const cluster = view.labels.charCodeAt(i) - 65;
      paint(node, view.colours[cluster]);
      node.firstChild.textContent = `${study.samples[i]}: ${name(cluster)}`;
    });
    legend.replaceChildren();
    view.sizes.forEach((size, cluster) => {
      const item = add(legend, "li");
      paint(add(add(item, "svg", { viewBox: "-1.3 -1.3 2.6 2.6" }), "path"), view.colours[cluster]);
      add(item, "span", {}, `${name(cluster)} (n = ${size})`);
    });
    if (points.length < study.total) add(legend, "li", {}, `${points.length} samples are drawn.`);
    figure.querySelector("output").textContent = view.text;
  }

  // Staying at the same k makes methods easy to compare.
  function listKs(wanted) {
    const { views, chosen } = method();
    const options = Object.keys(views).map((k) => new Option(+k === chosen ? `${k} (chosen)` : k, k));
    kMenu.replaceChildren(...options);
    kMenu.value = wanted in views ? wanted : chosen;
    show();
  }

  methodMenu.replaceChildren(...study.methods.map(({ name }) => new Option(name)));
  methodMenu.value = study.start[0];
  methodMenu.onchange = () => listKs(kMenu.value);
  kMenu.onchange = show;
  listKs(study.start[1]);
}

document.querySelectorAll(".explorer").forEach(explore);
