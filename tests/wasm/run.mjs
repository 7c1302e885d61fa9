// node run.mjs GUEST.wasm NATIVE
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { webcrypto } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const [wasm, native] = process.argv.slice(2);
const directory = mkdtempSync(join(tmpdir(), "causeproof-"));

async function start() {
  const bytes = (at, len) => new Uint8Array(instance.exports.memory.buffer, at, len);
  const host = {
    fill_at_random: (at, len) => void webcrypto.getRandomValues(bytes(at, len)),
    exchange(at, len, capacity) {
      const answer = execFileSync(native, [join(directory, "node")], { input: bytes(at, len) });
      bytes(at, capacity).set(answer);
      return answer.length;
    },
  };
  const { instance } = await WebAssembly.instantiate(readFileSync(wasm), { host });
  return instance.exports;
}

try {
  const [guest, twin] = [await start(), await start()];
  assert.equal(guest.frozen_bytes_hold(), 1, "the frozen bytes");
  assert.notEqual(guest.random_id(), twin.random_id(), "the ids of two copies of one module");
  assert.equal(guest.syncs(), 1, "the sync");
  console.log("In WebAssembly the frozen bytes hold, ids differ, and a node syncs with a native one.");
} finally {
  rmSync(directory, { recursive: true });
}
