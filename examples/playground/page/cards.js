// A replica's card: its read and clock, a form that makes an update, and the other replicas' messages.

import { html } from "./dom.js";

/** @import { Kind, ReplicaView, View } from "./view.d.ts" */

/** For each data type: what the form's field holds, its first contents at each replica, and the form's buttons. */
const FORMS = {
  counter: { field: "Amount", values: ["1", "10", "100"], verbs: ["Add"] },
  register: { field: "Value", values: ["red", "green", "blue"], verbs: ["Write"] },
  set: { field: "Element", values: ["milk", "eggs", "tea"], verbs: ["Add", "Remove"] },
  text: { field: "Text", values: ["", "", ""], verbs: ["Edit"] },
};

/** For each state of a message: its words, and the name of the button that offers it. */
const MAIL = {
  waiting: { words: "on its way", verb: "Deliver" },
  dropped: { words: "dropped", verb: "Resend" },
  applied: { words: "applied", verb: "Repeat" },
};

/**
 * Draws a card. Each control has a `data-key` that is the same from one drawing to the next.
 * @param {View} view
 * @param {number} replica
 * @param {string | undefined} typed What the reader has left in the form's field.
 * @param {(steps: string[]) => void} take
 */
export function drawCard(view, replica, typed, take) {
  const { name, read, clock, inbox } = view.replicas[replica];
  const rows = inbox.map((mail) => drawMail(view, replica, mail)).reverse();
  return html(
    "section",
    { class: `card by-${replica}`, "aria-label": name },
    html(
      "header",
      {},
      html("h2", {}, name),
      html("span", {}, `replica ${replica}`),
      html("span", { class: "clock" }, `clock [${clock.join(",")}]`),
    ),
    html("p", { class: `read ${view.kind}` }, ...read.filter(Boolean).map((item) => html("bdi", {}, item))),
    drawForm(view, replica, typed, take),
    html("ul", { class: "inbox", "aria-label": `Messages for ${name}` }, ...rows),
  );
}

/**
 * @param {View} view
 * @param {number} replica
 * @param {string | undefined} typed
 * @param {(steps: string[]) => void} take
 */
function drawForm(view, replica, typed, take) {
  const { name, read } = view.replicas[replica];
  const { field, values, verbs } = FORMS[view.kind];
  const input = html("input", {
    "aria-label": `${field} at ${name}`,
    "data-key": `field-${replica}`,
    placeholder: field,
    autocomplete: "off",
    value: typed ?? (view.kind === "text" ? read[0] : values[replica]),
  });
  input.type = view.kind === "counter" ? "number" : "text";
  input.required = view.kind !== "text";
  const buttons = verbs.map((verb) =>
    html("button", { value: verb, "aria-label": `${verb} at ${name}`, "data-key": `${verb}-${replica}` }, verb),
  );
  const form = html("form", {}, input, ...buttons);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const verb = event.submitter?.getAttribute("value") ?? verbs[0];
    take(operations(view.kind, verb, input.value.toWellFormed(), read).map((op) => `u${replica}:${op}`));
  });
  return form;
}

/**
 * Writes what a form asks for as a link does.
 * @param {Kind} kind
 * @param {string} verb
 * @param {string} value
 * @param {string[]} read
 */
function operations(kind, verb, value, read) {
  if (kind === "counter") return [`count:${value}`];
  if (kind === "text") return edits([...read[0]], [...value]);
  return [`${verb.toLowerCase()}:${encodeURIComponent(value)}`];
}

/**
 * Finds the deletion and the insertion that turn one list of characters into another.
 * @param {string[]} before
 * @param {string[]} after
 */
function edits(before, after) {
  const shorter = Math.min(before.length, after.length);
  let start = 0;
  while (start < shorter && before[start] === after[start]) start++;
  let end = 0;
  while (start + end < shorter && before.at(-1 - end) === after.at(-1 - end)) end++;

  const deleted = before.length - start - end;
  const inserted = after.slice(start, after.length - end).join("");
  const ops = [];
  if (deleted > 0) ops.push(`delete:${start}:${deleted}`);
  if (inserted !== "") ops.push(`insert:${start}:${encodeURIComponent(inserted)}`);
  return ops;
}

/**
 * @param {View} view
 * @param {number} replica
 * @param {ReplicaView["inbox"][number]} mail
 */
function drawMail(view, replica, { origin, state }) {
  const { id, label, op, replica: author } = view.events[origin];
  const { name } = view.replicas[replica];
  const offer = `d${replica}:${id}`;
  /** @type {(verb: string, step: string, description: string) => HTMLElement} */
  const button = (verb, step, description) =>
    // Both buttons have one key, so that the focus stays in this row when the second goes.
    html("button", { "data-steps": step, "data-key": offer, "aria-label": description }, verb);
  const { words, verb } = MAIL[state];
  const row = html(
    "li",
    { class: `${state} by-${author}` },
    html("b", {}, label),
    html("span", {}, html("bdi", {}, op ?? ""), html("small", {}, words)),
    button(verb, offer, `${verb} ${label} to ${name}`),
  );
  if (state === "waiting") row.append(button("Drop", `x${replica}:${id}`, `Drop ${label} for ${name}`));
  return row;
}
