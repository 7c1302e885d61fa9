// Holds what the page says of its typed programs to what rustc does with them.
//
// Each test compiles many programs as the modules of one example of the playground's crate. They are compiled for
// WebAssembly, against the build of the library that the page uses.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { KINDS, randomHistory, viewOf } from "./support.js";

/** @import { View } from "../page/view.d.ts" */
/** @typedef {View["program"]} Program */
/** @typedef {{ level: string, message: string, spans: { is_primary: boolean, line_start: number }[] }} Diagnostic */

const PROGRAMS = [
  "history=",
  "history=u0,u0,d1:0.2",
  "history=u0,d1:0.1,u1,d2:1.1,d2:0.1&type=text&token=off",
  // The last message lacks both an earlier one of its author's and a third replica's.
  "history=u0,d1:0.1,u1,u1,d2:1.2&type=register",
  ...KINDS.map((kind, seed) => `history=${randomHistory(kind, seed, 24)}`),
].map((fragment) => viewOf(fragment).program);

test("without its marked lines, a program compiles and its assertions hold", async () => {
  const programs = PROGRAMS.map((program) => program.filter((line) => line.error === null));
  const { errors, executable } = compile("accepted", programs);
  assert.deepEqual(errors, []);
  // A failed assertion is a trap, which throws here.
  const { instance } = await WebAssembly.instantiate(new Uint8Array(readFileSync(executable)));
  assert.equal(/** @type {(argc: number, argv: number) => number} */ (instance.exports.main)(0, 0), 0);
});

test("with any one marked line, a program first fails at that line, in the words that the page shows", () => {
  const programs = PROGRAMS.flatMap((program) =>
    program
      .filter((line) => line.error !== null)
      .map((marked) => program.filter((line) => line.error === null || line === marked)),
  );
  const { errors, starts } = compile("rejected", programs);
  for (const [index, program] of programs.entries()) {
    const own = errors.filter(({ line }) => line >= starts[index] && line < starts[index] + program.length);
    const marked = program.findIndex((line) => line.error !== null);
    const first = own.toSorted((a, b) => a.line - b.line)[0];
    const expected = { line: starts[index] + marked, message: program[marked].error };
    assert.deepEqual(first, expected, program.map((line) => line.code).join("\n"));
  }
  for (const words of ["wrote this message itself", "has already applied", "an earlier message", "lacks a message"]) {
    assert(
      programs.flat().some((line) => line.error?.includes(words)),
      `no program has the error “${words}”`,
    );
  }
});

/**
 * Builds an example that runs each of `programs`. `starts` has the number of each program's first line.
 * @param {string} name
 * @param {Program[]} programs
 */
function compile(name, programs) {
  const lines = [`fn main() { ${programs.map((_, index) => `program_${index}::run();`).join(" ")} }`];
  const starts = [];
  for (const [index, program] of programs.entries()) {
    lines.push(`mod program_${index} { pub fn run() { main().unwrap() }`);
    starts.push(lines.length + 1);
    lines.push(...program.map((line) => line.code), "}");
  }
  mkdirSync("examples", { recursive: true });
  writeFileSync(`examples/${name}.rs`, lines.join("\n"));

  const options = ["--example", name, "--target", "wasm32-unknown-unknown", "--message-format", "json"];
  const { stdout } = spawnSync("cargo", ["build", ...options], { encoding: "utf8", maxBuffer: Infinity });
  /** @type {{ message?: Diagnostic, executable?: string }[]} */
  const reports = JSON.parse(`[${stdout.trim().split("\n")}]`);
  const errors = reports.flatMap(({ message }) => {
    const span = message?.spans.find((span) => span.is_primary);
    if (message?.level !== "error" || !span) return [];
    // A program by itself has one `Ada`, which rustc then names without a module.
    return [{ line: span.line_start, message: message.message.replaceAll(/program_\d+::/g, "") }];
  });
  return { errors, starts, executable: reports.find((report) => report.executable)?.executable ?? "" };
}
