const { palette, sets } = JSON.parse(document.getElementById("pictures").textContent);
const SIDE = 400, MARGIN = 10; // of a picture, in pixels

// Empty cells come last in both directions.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const isText = heading.classList.contains("text");
  const first = isText ? "ascending" : "descending";
  const other = isText ? "descending" : "ascending";
  const order = heading.ariaSort === first ? other : first;
  for (const cell of heading.parentElement.cells) cell.ariaSort = cell === heading ? order : null;
  const text = row => row.cells[heading.cellIndex].textContent;
  const compare = (a, b) => isText ? a.localeCompare(b, "en", { numeric: true }) : a - b;
  const sign = order === "ascending" ? 1 : -1;
  body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || sign * compare(text(a), text(b))));
}

function panel([xs, ys], [title, colours]) {
  const figure = document.createElement("figure");
  const caption = figure.appendChild(document.createElement("figcaption"));
  const canvas = figure.appendChild(document.createElement("canvas"));
  caption.textContent = title;
  canvas.width = canvas.height = SIDE;
  const pen = canvas.getContext("2d");
  const width = Math.max(...xs), height = Math.max(...ys);
  const scale = (SIDE - 2 * MARGIN) / Math.max(width, height, 1);
  colours.forEach((colour, i) => {
    pen.fillStyle = palette[colour] ?? "#d8d8d8";
    pen.beginPath();
    const x = SIDE / 2 + (xs[i] - width / 2) * scale, y = SIDE / 2 - (ys[i] - height / 2) * scale;
    pen.arc(x, y, xs.length > 300 ? 3 : 5, 0, 2 * Math.PI);
    pen.fill();
  });
  return figure;
}

function show(name) {
  const { xy, axes, panels } = sets[name];
  document.getElementById("shown").textContent = name;
  document.getElementById("axes").textContent = axes.join(" and ");
  document.getElementById("panels").replaceChildren(...panels.map(one => panel(xy, one)));
  document.querySelector("dialog").showModal();
}

for (const heading of document.querySelectorAll(".sortable th")) heading.onclick = () => sortBy(heading);
for (const button of document.querySelectorAll("#sets td button")) button.onclick = () => show(button.textContent);
