// The plan builder: holds the draft, sends it after each edit, and swaps in the results.

import { drawCharts } from "./charts.js";
import { element, text, vocabulary } from "./controls.js";
import { planCard, shareFields, showTimeline, unusedName } from "./plan-card.js";

const PAUSE_MILLISECONDS = 180;
const POLL_MILLISECONDS = 40;
const ROOT = document.documentElement.dataset.root;
const headers = { "Content-Type": "application/json", "X-Language": document.documentElement.lang };
const API = `${ROOT}/api/v1`;
const form = document.querySelector("#builder");
const status = document.querySelector("#status");
let state = readState();
let draft = structuredClone(state.request);
let newest = 0;
let timer;

function readState() {
  return JSON.parse(document.querySelector("#state").textContent);
}

function render(focus) {
  const open = new Set([...form.querySelectorAll("details[open]")].map((one) => one.dataset.place));
  const context = { origin: state.origin, draft, change };
  form.querySelector("#plans").replaceChildren(...draft.plans.map((plan, index) => planCard(plan, index, context)));
  form.querySelector("#shares div").replaceChildren(...shareFields(context));
  form.querySelector("[data-path=horizon]").value = draft.horizon;
  form.elements.baseline.value = draft.baseline;
  form.querySelector("#add-plan").disabled = draft.plans.length >= vocabulary.most.plans;
  for (const details of form.querySelectorAll("[data-place]")) details.open ||= open.has(details.dataset.place);
  if (focus) reveal(form.querySelector(focus))?.focus();
  showTimeline(form, state, draft);
}

function reveal(target) {
  for (let details = target?.closest("details"); details; details = details.parentElement.closest("details")) details.open = true;
  return target;
}

// `focus` is given where the edit adds or removes fields, and names the one to go to.
function change(focus) {
  if (focus) render(focus);
  else showTimeline(form, state, draft);
  newest++;
  clearTimeout(timer);
  timer = setTimeout(compare, PAUSE_MILLISECONDS);
  report(text.working, true);
}

function report(message, stale) {
  status.textContent = message;
  status.classList.toggle("shown", stale);
  document.body.classList.toggle("stale-results", stale);
  // They would act on the last result and drop the edits since.
  for (const control of document.querySelectorAll("[data-result] form button, [data-result] a.button:not([href^='#'])")) control.inert = stale;
}

async function compare(dates = "keep") {
  const turn = ++newest;
  try {
    const started = await fetch(`${API}/comparisons`, { method: "POST", headers, body: JSON.stringify({ ...draft, dates }) });
    let job = await started.json();
    if (turn === newest) showProblems(started.ok ? {} : job);
    if (!started.ok) return turn === newest && report(text.wrong, true);
    for (let polls = 0; job.status === "queued" || job.status === "running"; polls++) {
      // A newer edit has made this job pointless, and it would hold the worker up.
      if (turn !== newest) return (job.status === "queued" || polls > 25) && (await fetch(`${job.url}/cancel`, { method: "POST" }));
      if (polls === 50 && job.status === "queued") report(text.noWorker, true);
      if (polls >= 50 && job.status === "running") report(text.percentDone.replace("{percent}", Math.round(100 * job.progress)), true);
      await new Promise((resume) => setTimeout(resume, polls < 50 ? POLL_MILLISECONDS : 500));
      job = await (await fetch(job.url, { headers })).json();
    }
    if (job.status !== "done") return turn === newest && (showProblems({ detail: job.error }), report(job.error ?? text.wrong, true));
    const results = await fetch(`${ROOT}/comparisons/${job.id}/results`);
    const parts = await results.text();
    if (!results.ok) throw new Error(results.statusText);
    if (turn === newest) await show(job.id, parts, dates !== "keep");
  } catch {
    if (turn === newest) report(text.offline, true);
  }
}

async function show(number, parts, redated) {
  const anchor = document.activeElement;
  const top = anchor.getBoundingClientRect().top;
  for (const part of new DOMParser().parseFromString(parts, "text/html").querySelectorAll("[data-result]")) {
    const old = document.getElementById(part.id);
    // The drawn charts stay, so that they are updated instead of flashing.
    const drawn = old.querySelectorAll(".chart");
    part.querySelectorAll(".chart").forEach((chart, index) => chart.replaceWith(Object.assign(drawn[index], { ariaLabel: chart.ariaLabel })));
    for (const typed of old.querySelectorAll("input:is([type=number], :not([type]))")) {
      const successor = part.querySelector(`input[name="${typed.name}"]`);
      if (successor && typed.value !== typed.defaultValue) successor.value = typed.value;
    }
    old.replaceWith(part);
  }
  // The answer above may have changed its height; the field in hand must not move.
  if (form.contains(anchor)) scrollBy(0, anchor.getBoundingClientRect().top - top);
  history.replaceState(null, "", `${ROOT}/comparisons/${number}${location.search}`);
  const moved = readState().origin !== state.origin;
  state = readState();
  draft.written_for = state.origin;
  if (redated) draft = structuredClone(state.request);
  if (redated || moved) render();
  else showTimeline(form, state, draft);
  report(text.done, false);
  document.dispatchEvent(new Event("results"));
  await drawCharts();
}

function showProblems({ detail, errors = [], dates_passed }) {
  form.querySelectorAll(".wrong").forEach((message) => message.remove());
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
  const general = errors.length || !detail ? [] : [detail];
  for (const [index, error] of errors.entries()) {
    const path = CSS.escape(error.pointer.slice(2));
    const field = form.querySelector(`[data-path="${path}"], [data-path^="${path}/"]`);
    if (!field) general.push(error.detail);
    const message = error.detail[0].toUpperCase() + error.detail.slice(1) + ".";
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", `wrong-${index}`);
    reveal(field)?.closest("label, .amount").append(element("small", { class: "wrong", id: `wrong-${index}` }, message));
  }
  const offer = (dates) => element("button", { type: "button", class: "quiet", onclick: () => compare(dates) }, text[dates]);
  const passed = dates_passed ? [element("div", { class: "notice warning" }, element("p", {}, text.passed), offer("shift"), " ", offer("clip"))] : [];
  form.querySelector("#problems").replaceChildren(...general.map((one) => element("p", { class: "notice error" }, one)), ...passed);
}

form.querySelector("#add-plan").addEventListener("click", () => {
  const plan = structuredClone(vocabulary.presets[form.querySelector("#preset").value] ?? { name: text.newPlan, measures: [] });
  draft.plans.push({ ...plan, name: unusedName(draft, plan.name) });
  change(`[data-path="plans/${draft.plans.length - 1}/name"]`);
});
form.querySelector("[data-path=horizon]").addEventListener("input", ({ target }) => {
  draft.horizon = target.value === "" ? null : Number(target.value);
  change();
});
form.querySelector(".baseline").addEventListener("change", ({ target }) => {
  draft.baseline = target.value;
  change();
});
form.addEventListener("submit", (event) => event.preventDefault());
render();
