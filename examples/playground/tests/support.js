// What the tests share. They run in target/playground, beside the page that was built.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { startEngine } from "../page/engine.js";

/** @import { Kind } from "../page/view.d.ts" */

export const PAGE = new URL("../index.html", import.meta.url);

/** @type {Kind[]} */
export const KINDS = ["counter", "register", "set", "text"];

/** Texts that mean something in HTML, in a link or in Rust. */
export const AWKWARD = ['<img src=x onerror="alert(1)">', "a,b:c&d=e#f%41", '"\\{}</script>', "é 🥚\u202e"];

const encoded = /type="application\/wasm">([^<]*)/.exec(readFileSync(PAGE, "utf8"))?.[1] ?? "";
export const engine = await startEngine(new Uint8Array(Buffer.from(encoded, "base64")));

/** @param {string} fragment */
export function viewOf(fragment) {
  const answer = engine(fragment);
  assert("Ok" in answer, `${fragment}: ${JSON.stringify(answer)}`);
  return answer.Ok;
}

/**
 * Makes a history in which any message may be offered anywhere at any time. The same seed gives the same history.
 * @param {Kind} kind
 * @param {number} seed
 * @param {number} length
 */
export function randomHistory(kind, seed, length) {
  let state = seed;
  /** @param {number} limit */
  const below = (limit) => {
    // A linear congruential generator, whose high bits are the better ones.
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state >>> 16) % limit;
  };
  const text = () => encodeURIComponent(["x", "y", ...AWKWARD][below(2 + AWKWARD.length)]);
  const op = {
    counter: () => `count:${["-9223372036854775808", "9223372036854775807", "-2", "5"][below(4)]}`,
    register: () => `write:${text()}`,
    set: () => `${below(2) ? "add" : "remove"}:${text()}`,
    text: () => (below(3) ? `insert:${below(6)}:${text()}` : `delete:${below(6)}:${below(9)}`),
  }[kind];

  const made = [0, 0, 0];
  const messages = [];
  const steps = [];
  while (steps.length < length) {
    const replica = below(3);
    if (messages.length === 0 || below(5) === 0) {
      messages.push(`${replica}.${++made[replica]}`);
      steps.push(`u${replica}:${op()}`);
    } else {
      steps.push(`${below(10) ? "d" : "x"}${replica}:${messages[below(messages.length)]}`);
    }
  }
  return steps;
}
