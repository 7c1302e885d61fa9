/** @import { Answer } from "./view.d.ts" */

/**
 * Starts the WebAssembly module, and returns its function from a link's fragment to what the page shows.
 * @param {BufferSource} code
 * @returns {Promise<(fragment: string) => Answer>}
 */
export async function startEngine(code) {
  const { instance } = await WebAssembly.instantiate(code);
  const { memory, buffer, answer } =
    /** @type {{ memory: WebAssembly.Memory, buffer(len: number): number, answer(): number }} */ (instance.exports);
  /** @param {number} len */
  const bytes = (len) => {
    // This call may grow the memory, so it comes before `memory.buffer` is read.
    const address = buffer(len);
    return new Uint8Array(memory.buffer, address, len);
  };
  return (fragment) => {
    const link = new TextEncoder().encode(fragment);
    bytes(link.length).set(link);
    return JSON.parse(new TextDecoder().decode(bytes(answer())));
  };
}
