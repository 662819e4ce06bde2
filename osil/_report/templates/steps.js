// The ASW against k. A click on another k shows its clusters, and saving makes it the answer.
const STEPS_ASW = DATA.steps.map((step) => step.asw);
const [LOW, HIGH] = [Math.min(...STEPS_ASW), Math.max(...STEPS_ASW)];
const heightOf = (asw) => 62 - 40 * ((asw - LOW) / (HIGH - LOW || 1)); // in hundredths, from the top

function stepButton(step) {
  const choice = button("", () => showStep(step), step.isPeak ? "peak" : ""), dot = element("i");
  dot.style.top = `${heightOf(step.asw)}%`;
  dot.append(element("small", step.asw.toFixed(3)));
  choice.append(dot, element("b", step.k), element("span", step.note));
  choice.dataset.k = step.k;
  choice.setAttribute("aria-label", `${step.k} clusters, ASW ${step.asw.toFixed(3)} ${step.note}`);
  return choice;
}

// A line joins only numbers that follow each other.
function curve() {
  const moves = DATA.steps.map(({ k, asw }, i) => `${DATA.steps[i - 1]?.k === k - 1 ? "L" : "M"}${i + 0.5} ${heightOf(asw)}`);
  $("curve").setAttribute("viewBox", `0 0 ${DATA.steps.length} 100`);
  $("curve").firstElementChild.setAttribute("d", moves.join(" "));
}

function sizesOf({ k, asw, ari, sizes, paints }) {
  const total = sizes.reduce((a, b) => a + b);
  const rows = sizes.map((size, c) => [[swatch(paints[c]), String(c)], count(size), percent(size / total)]);
  const scores = `ASW ${asw.toFixed(3)}${ari === null ? "" : `, ARI ${ari.toFixed(3)}`}.`;
  return [element("h3", `${k} clusters`), element("p", scores), tableOf(["cluster", DATA.unit, "share"], rows)];
}

let latestStep = 0;
async function showStep(step) {
  const turn = ++latestStep, isAnswer = step.k === DATA.k;
  const codes = isAnswer ? null : [...new Uint16Array(await inflated(step.codes))];
  if (turn !== latestStep) return;
  state.step = isAnswer ? null : { ...step, codes };
  for (const choice of $("steps").querySelectorAll("button")) choice.setAttribute("aria-pressed", +choice.dataset.k === step.k);
  $("sizes").replaceChildren(...(isAnswer ? [] : sizesOf(step)));
  $("explorer").classList.toggle("stepping", !isAnswer);
  rebuild([]);
}

if ($("steps")) {
  $("steps").append(...DATA.steps.map(stepButton));
  curve();
  $("steps").querySelector(`[data-k="${DATA.k}"]`).setAttribute("aria-pressed", true);
}
