// The space-time diagram: a lane for each replica, a column for each step, and an arrow for each delivery.
// An element with `data-steps` takes those steps when it is clicked. The cards offer the same steps to a keyboard.

import { svg } from "./dom.js";

/** @import { EventView, View } from "./view.d.ts" */
/** @typedef {{ x: number, y: number }} Point */

// In pixels. The height of a lane is also in style.css, for the names beside the diagram.
const LANE = 92;
const COLUMN = 96;
const RADIUS = 15;
/** The most characters that fit in a column. */
const CAPTION = 13;

/**
 * @param {View} view
 * @param {number} leastWidth
 */
export function drawDiagram(view, leastWidth) {
  /** @type {(column: number, replica: number) => Point} */
  const at = (column, replica) => ({ x: (column + 0.5) * COLUMN, y: (replica + 0.5) * LANE });
  const arrows = [];
  const marks = [];

  for (const [column, event] of view.events.entries()) {
    const origin = view.events.findIndex((first) => first.id === event.id);
    const author = view.events[origin].replica;
    const here = at(column, event.replica);
    if (origin !== column) arrows.push(drawArrow(at(origin, author), here, `${event.outcome} by-${author}`));
    marks.push(drawEvent(event, here, author));
  }

  let columns = view.events.length;
  for (const [replica, { name, inbox }] of view.replicas.entries()) {
    const waiting = inbox.filter((mail) => mail.state === "waiting");
    for (const [place, { origin }] of waiting.entries()) {
      const message = view.events[origin];
      const here = at(view.events.length + place, replica);
      arrows.push(drawArrow(at(origin, message.replica), here, `waiting by-${message.replica}`));
      marks.push(drawWaiting(message, here, replica, name));
    }
    columns = Math.max(columns, view.events.length + waiting.length);
  }

  const width = Math.max(leastWidth, columns * COLUMN);
  const height = view.replicas.length * LANE;
  const lanes = view.replicas.map((_, replica) => {
    const { y } = at(0, replica);
    return svg("line", { class: `lane by-${replica}`, x1: 0, x2: width, y1: y, y2: y });
  });
  const now = view.events.length * COLUMN;
  const future = svg("rect", { class: "future", x: now, width: width - now, height });
  const description = "The space-time diagram. The list of steps says the same in words.";
  return svg("svg", { width, height, role: "img", "aria-label": description }, future, ...lanes, ...arrows, ...marks);
}

/**
 * @param {EventView} event
 * @param {Point} point
 * @param {number} author
 */
function drawEvent(event, { x, y }, author) {
  const group = svg(
    "g",
    { class: `event ${event.outcome} by-${author}`, transform: `translate(${x} ${y})` },
    svg("title", {}, `${event.sentence} ${event.why ?? ""}`),
    svg("circle", { r: RADIUS }),
    svg("text", { class: "label", y: 4 }, event.label),
  );
  const isUnchanged = event.outcome === "refused" || event.outcome === "dropped";
  const above = isUnchanged ? event.outcome : shorten(event.read);
  group.append(svg("text", { class: "caption", y: -RADIUS - 7 }, above));
  if (event.outcome !== "dropped") {
    group.append(svg("text", { class: "clock", y: RADIUS + 15 }, `[${event.clock.join(",")}]`));
  }
  if (event.outcome !== "written") group.setAttribute("data-steps", `d${event.replica}:${event.id}`);
  return group;
}

/**
 * Draws a message that has not arrived, with one control to deliver it and one to drop it.
 * @param {EventView} message
 * @param {Point} point
 * @param {number} replica
 * @param {string} name
 */
function drawWaiting(message, { x, y }, replica, name) {
  return svg(
    "g",
    { class: `event waiting by-${message.replica}`, transform: `translate(${x} ${y})` },
    svg(
      "g",
      { "data-steps": `d${replica}:${message.id}` },
      svg("title", {}, `Deliver ${message.label} to ${name}`),
      svg("circle", { r: RADIUS }),
      svg("text", { class: "label", y: 4 }, message.label),
    ),
    svg(
      "g",
      { class: "drop", "data-steps": `x${replica}:${message.id}`, transform: `translate(${2 * RADIUS} 0)` },
      svg("title", {}, `Drop ${message.label} on its way to ${name}`),
      svg("circle", { r: 11 }),
      svg("text", { y: 4 }, "×"),
    ),
    svg("text", { class: "caption", y: -RADIUS - 7 }, shorten(message.op ?? "")),
  );
}

/**
 * Draws an arrow that stops at the rim of the circle at `to`. A steep one bends to keep its head clear of the captions,
 * and one from a replica to itself bends away from the lane.
 * @param {Point} from
 * @param {Point} to
 * @param {string} classes
 */
function drawArrow(from, to, classes) {
  const steepest = (to.x - from.x) / 4;
  const rise = Math.max(-steepest, Math.min(steepest, (from.y - to.y) / 2));
  const bend = { x: (from.x + to.x) / 2, y: to.y + (from.y === to.y ? LANE / 2 : rise) };
  const angle = Math.atan2(to.y - bend.y, to.x - bend.x);
  const tip = { x: to.x - (RADIUS + 2) * Math.cos(angle), y: to.y - (RADIUS + 2) * Math.sin(angle) };
  const turn = `translate(${tip.x} ${tip.y}) rotate(${(angle * 180) / Math.PI})`;
  return svg(
    "g",
    { class: `arrow ${classes}` },
    svg("path", { d: `M${from.x} ${from.y} Q${bend.x} ${bend.y} ${tip.x} ${tip.y}` }),
    svg("polygon", { points: "1,0 -9,-4.5 -9,4.5", transform: turn }),
  );
}

/** @param {string} text */
function shorten(text) {
  const characters = [...text];
  return characters.length > CAPTION ? `${characters.slice(0, CAPTION - 1).join("")}…` : text;
}
