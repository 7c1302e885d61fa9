// The WebAssembly module, without a browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { engine, KINDS, randomHistory, viewOf } from "./support.js";

const SEEDS = Array.from({ length: 25 }, (_, seed) => seed);

test("a link that names no type or operation gets ones that show its fault", () => {
  for (const [history, kind, verdict] of [
    ["u0,d1:0.1,d1:0.1", "counter", "Ada reads 1 and Ben reads 2"],
    ["u0,d0:0.1,d1:0.1", "counter", "Ada reads 2 and Ben reads 1"],
    ["u0,u0,d1:0.2,d1:0.1", "set", "Ada reads {} and Ben reads {milk}"],
    ["u0,d1:0.1,u1,d2:1.1,d2:0.1", "set", "Ben reads {} and Cy reads {milk}"],
  ]) {
    const view = viewOf(`history=${history}&token=off`);
    assert.equal(view.kind, kind);
    assert(view.verdict.sentence.endsWith(`have applied the same messages, but ${verdict}.`), view.verdict.sentence);
  }
});

test("every link in the repository's Markdown opens", () => {
  const search = ["grep", "-hoE", "#history=u[0-9][0-9a-z:.,&=%]*", "--", "*.md"];
  for (const link of execFileSync("git", search, { cwd: "../..", encoding: "utf8" }).trim().split("\n")) {
    assert.notEqual(viewOf(link.slice(1)).events.length, 0);
  }
});

test("one history makes each data type diverge without the token, and converge with it", () => {
  const history = "history=u0,u0,d1:0.2,d1:0.1,d1:0.2,d2:0.1,d2:0.2,d2:0.1";
  for (const kind of KINDS) {
    assert.equal(viewOf(`${history}&type=${kind}&token=off`).verdict.state, "diverged", kind);
    assert.equal(viewOf(`${history}&type=${kind}`).verdict.state, "converged", kind);
  }
});

test("the page gives a reason for just those messages that the library refuses", () => {
  for (const seed of SEEDS) {
    for (const { why, refusal } of viewOf(`history=${randomHistory("set", seed, 60)}`).events) {
      assert.equal(why?.endsWith("m ∉ H."), refusal?.includes("already been applied"));
      assert.equal(why?.endsWith("past(m) ⊆ H."), refusal?.includes("is early"));
    }
  }
});

test("where the library refuses nothing, the unchecked replicas read and count as its own do", () => {
  for (const kind of KINDS) {
    for (const seed of SEEDS) {
      const steps = randomHistory(kind, seed, 80);
      const { events } = viewOf(`history=${steps}`);
      const lawful = `history=${steps.filter((_, index) => events[index].outcome !== "refused")}`;
      assert.deepEqual(viewOf(`${lawful}&token=off`).events, viewOf(lawful).events, lawful);
    }
  }
});

test("any history runs without the token, and the link that the page writes for it gives the same view", () => {
  for (const kind of KINDS) {
    for (const seed of SEEDS.slice(0, 5)) {
      const view = viewOf(`history=${randomHistory(kind, seed, 200)}&token=off`);
      assert.deepEqual(viewOf(`history=${view.steps}&token=off`), view);
    }
  }
});

test("a bad link gets a sentence that names its fault", () => {
  for (const [fragment, words] of [
    ["history=u3", "Step 1, “u3”, cannot be read: a replica is 0, 1 or 2."],
    ["history=u0,,u1", "Step 2, “”, cannot be read: a step looks like"],
    ["history=é", "a step looks like"],
    ["history=u0,d1:0", "a message is an author and a number"],
    ["history=u0,d1:0.2", "Step 2, “d1:0.2”, cannot be taken: replica 0 has not written a message 2."],
    ["history=u0,x1:0.0", "has not written a message 0"],
    ["history=u0,d1:0.99999999999", "is not a number from 0 to"],
    ["history=u0:count:1.5", "an amount is a whole number"],
    ["history=u0:paint:red", "an update is count:N"],
    ["history=u0:add:%ff", "not UTF-8"],
    ["history=u0:add:%0a", "no control character"],
    [`history=u0:add:${"x".repeat(81)}`, "1 to 80 characters"],
    ["history=u0:add:x&type=text", "the update is for another data type"],
    [`history=${Array(201).fill("u0")}`, "at most 200 steps"],
    ["type=tree", "“tree” is not counter, register, set or text."],
    ["token=maybe", "The token is on or off"],
    ["story", "does not start with history="],
  ]) {
    const answer = engine(fragment);
    assert("Err" in answer && answer.Err.includes(words), `${fragment}: ${JSON.stringify(answer)}`);
  }
});
