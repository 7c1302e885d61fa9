// The page's only state is its link. An action makes a new link, and the page draws what the engine says of that.

import { drawCard } from "./cards.js";
import { drawDiagram } from "./diagram.js";
import { byId, html } from "./dom.js";
import { startEngine } from "./engine.js";

/** @import { EventView, View } from "./view.d.ts" */

const VERDICTS = { ready: "Ready", pending: "Not yet", converged: "Converged", diverged: "Diverged" };

const encoded = byId("module", HTMLScriptElement).text;
const engine = await startEngine(Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0)));

const problem = byId("problem", HTMLElement);
const kinds = byId("kinds", HTMLElement);
const token = byId("token", HTMLInputElement);
const cards = byId("cards", HTMLElement);
const diagram = byId("diagram", HTMLElement);
const link = byId("link", HTMLInputElement);

/** @type {View} */
let view;
openAddress();

addEventListener("popstate", openAddress);
addEventListener("resize", showDiagram);
document.addEventListener("click", (event) => {
  const steps = event.target instanceof Element && event.target.closest("[data-steps]")?.getAttribute("data-steps");
  if (steps) take(steps.split(","));
});
token.addEventListener("change", () => go(fragmentOf({ ...view, token: token.checked })));
kinds.addEventListener("change", () => {
  const kind = kinds.querySelector("input:checked")?.getAttribute("value") ?? view.kind;
  // The history keeps its shape, and the engine chooses updates for the new data type.
  const steps = view.steps.map((step) => (step.startsWith("u") ? step.split(":")[0] : step));
  go(fragmentOf({ ...view, kind, steps }));
});
byId("undo", HTMLElement).addEventListener("click", () => go(fragmentOf({ ...view, steps: view.steps.slice(0, -1) })));
byId("clear", HTMLElement).addEventListener("click", () => go(fragmentOf({ ...view, steps: [] })));
byId("rest", HTMLElement).addEventListener("click", () => take(remainingDeliveries()));
byId("open", HTMLElement).addEventListener("submit", (event) => {
  event.preventDefault();
  go(link.value.slice(link.value.indexOf("#") + 1).trim());
});

/** Shows the history in the address bar. If that is a bad link, it says so above an empty history. */
function openAddress() {
  const answer = engine(location.hash.slice(1));
  const shown = "Ok" in answer ? answer : engine("");
  if ("Ok" in shown) show(shown.Ok);
  if ("Err" in answer) complain(`This link cannot be opened. ${answer.Err}`);
}

/** @param {string[]} steps */
function take(steps) {
  go(fragmentOf({ ...view, steps: [...view.steps, ...steps] }));
}

/**
 * Moves to another history, or says what is wrong with it and stays.
 * @param {string} fragment
 */
function go(fragment) {
  const answer = engine(fragment);
  if ("Err" in answer) {
    complain(answer.Err);
    return;
  }
  const address = `#${fragmentOf(answer.Ok)}`;
  if (address !== location.hash) history.pushState(null, "", address);
  show(answer.Ok);
}

/** @param {{ steps: string[], kind: string, token: boolean }} settings */
function fragmentOf({ steps, kind, token }) {
  return `history=${steps.join(",")}&type=${kind}${token ? "" : "&token=off"}`;
}

/** Lists an offer of each message that a replica lacks. The order of writing is a causal order. */
function remainingDeliveries() {
  return view.replicas.flatMap(({ inbox }, replica) =>
    inbox.filter((mail) => mail.state !== "applied").map((mail) => `d${replica}:${view.events[mail.origin].id}`),
  );
}

/** @param {string} sentence */
function complain(sentence) {
  problem.textContent = sentence;
  problem.scrollIntoView({ block: "nearest" });
}

/** @param {View} next */
function show(next) {
  const previous = view;
  view = next;
  problem.textContent = "";
  token.checked = view.token;
  for (const radio of kinds.querySelectorAll("input")) radio.checked = radio.value === view.kind;
  link.value = `#${fragmentOf(view)}`;
  // A `disabled` button would lose the keyboard's focus.
  byId("undo", HTMLElement).ariaDisabled = String(view.steps.length === 0);
  byId("clear", HTMLElement).ariaDisabled = String(view.steps.length === 0);
  byId("rest", HTMLElement).ariaDisabled = String(remainingDeliveries().length === 0);

  showCards(previous);
  showDiagram();
  showSteps();
  showProgram();
}

/**
 * Draws the cards afresh, and keeps the focus, what the reader has typed, and how far each list is scrolled.
 * @param {View | undefined} previous
 */
function showCards(previous) {
  const focused = document.activeElement?.getAttribute("data-key");
  const fields = [...cards.querySelectorAll("input")];
  const scrolled = [...cards.querySelectorAll("ul")].map((list) => list.scrollTop);
  const drawn = view.replicas.map(({ read }, replica) => {
    const isStale =
      previous?.kind !== view.kind || (view.kind === "text" && previous.replicas[replica].read[0] !== read[0]);
    return drawCard(view, replica, isStale ? undefined : fields[replica].value, take);
  });
  cards.replaceChildren(...drawn);
  for (const [replica, list] of cards.querySelectorAll("ul").entries()) list.scrollTop = scrolled[replica] ?? 0;

  const control = cards.querySelector(`[data-key="${focused}"]`);
  if (control instanceof HTMLElement) control.focus({ preventScroll: true });
  if (control instanceof HTMLInputElement && control.type === "text") control.selectionStart = control.value.length;
}

function showDiagram() {
  diagram.replaceChildren(drawDiagram(view, diagram.clientWidth));
  // The latest step stays in sight, with as much of what is on its way as fits.
  const latest = diagram.querySelector(".future")?.getAttribute("x");
  diagram.scrollLeft = Number(latest) - diagram.clientWidth / 2;
}

function showSteps() {
  const { state, sentence } = view.verdict;
  const verdict = html("p", { id: "verdict", class: state }, html("b", {}, VERDICTS[state]), " ", sentence);
  const latest = view.events.slice(-1).map((event) => html("p", { class: event.outcome }, ...describe(event)));
  byId("status", HTMLElement).replaceChildren(verdict, ...latest);
  const steps = view.events.map((event) => html("li", { class: event.outcome }, ...describe(event)));
  byId("steps", HTMLElement).replaceChildren(...steps);
}

/** @param {EventView} event */
function describe({ sentence, why, refusal }) {
  if (why === null) return [sentence];
  const words = [html("b", {}, sentence), " ", why];
  if (refusal !== null) words.push(html("small", {}, "The library says: ", html("samp", {}, refusal)));
  return words;
}

function showProgram() {
  const lines = view.program.map(({ code, error }) =>
    // The error is a comment, so that a copy of the program is still Rust.
    error === null ? `${code}\n` : html("mark", {}, `${code}\n`, html("span", {}, `        // error: ${error}\n`)),
  );
  byId("program", HTMLElement).replaceChildren(...lines);
  const marked = view.program.filter(({ error }) => error !== null).length;
  const which = marked === 1 ? "the marked line" : "the marked lines";
  byId("compiles", HTMLElement).textContent =
    marked === 0
      ? "This program compiles: each prove() has its proof."
      : `This program does not compile. Without ${which}, it does.`;
}
