// Moves one parameter through curves that the fit's job has solved. The address holds the view (?move, ?step).

const form = document.querySelector(".mover");
const sweeps = JSON.parse(form.querySelector("script").textContent);
const { move, step, value, loss } = form.elements;
const shown = (number) => number.toLocaleString(document.documentElement.lang, { maximumSignificantDigits: 3 });
const MOVED = 2; // the trace's place in each figure

function draw() {
  const sweep = sweeps[move.value];
  const at = step.valueAsNumber;
  value.value = step.ariaValueText = shown(sweep.values[at]);
  loss.value = shown(sweep.losses[at]);
  for (const panel of document.querySelectorAll("[data-series]")) {
    const chart = panel.querySelector(".chart");
    const y = at === sweep.best ? [] : sweep.curves[panel.dataset.series][at];
    // A redraw, as for the log scale, starts from the figure's text.
    const figure = JSON.parse(chart.nextElementSibling.textContent);
    figure.data[MOVED].y = y;
    chart.nextElementSibling.textContent = JSON.stringify(figure);
    if (chart.data) Plotly.restyle(chart, { y: [y] }, MOVED);
  }
}

function choose(at) {
  step.max = sweeps[move.value].values.length - 1;
  step.value = at ?? sweeps[move.value].best;
  draw();
}

move.addEventListener("input", () => choose());
step.addEventListener("input", draw);
form.addEventListener("change", () => {
  const address = new URL(location);
  for (const field of [move, step]) address.searchParams.set(field.name, field.value);
  history.replaceState(null, "", address);
});

const view = new URLSearchParams(location.search);
if (Object.hasOwn(sweeps, view.get("move"))) move.value = view.get("move");
choose(view.get("step"));
form.hidden = false;
// The first chart was already being drawn when the address was read.
addEventListener("load", draw);
