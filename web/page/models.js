// The menu of models, and their downloads. Errors are worded for the page's user.

const PATIENCE_SECONDS = 20;
/** @type {Map<string, string>} */
const PURPOSES = new Map([
  ["lowrank", "most accurate, for recordings"],
  ["nano", "nearly as accurate, and faster"],
  ["pico", "smallest, for slow devices"],
  ["live", "least delay, for playing live"],
  ["frcn", "the paper's, for comparison"],
]);
// A module with one type, a function that returns a vector.
const NEEDS_SIMD = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123);

/** @type {Map<string, ArrayBuffer>} */
const downloaded = new Map();

/**
 * Runs `download`, and gives up if it hangs.
 * @template T
 * @param {string} what
 * @param {(signal: AbortSignal) => Promise<T>} download
 * @returns {Promise<T>}
 */
export async function patiently(what, download) {
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(new Error("no answer")), 1000 * PATIENCE_SECONDS);
  /** @type {Promise<never>} */
  const hung = new Promise((_, reject) => (request.signal.onabort = () => reject(request.signal.reason)));
  try {
    return await Promise.race([download(request.signal), hung]);
  } catch (cause) {
    throw new Error(
      `${what} did not download (${/** @type {Error} */ (cause).message}). Check your connection, and that ` +
        "frcn web or your own server is still running. Then try again.",
      { cause },
    );
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
async function fetchBuilt(name, signal) {
  // Without the cache, whose lock would put a second try behind a first that hangs.
  const response = await fetch(`models/${name}`, { signal, cache: "no-store" });
  if (!response.ok) {
    throw new Error(`status ${response.status}`);
  }
  return response;
}

/**
 * Fills the menu, unless it is full.
 * @param {HTMLSelectElement} menu
 */
export async function listModels(menu) {
  if (menu.length) {
    return;
  }
  /** @type {string[]} */
  const names = await patiently("The list of models", async (signal) =>
    (await fetchBuilt("index.json", signal)).json(),
  );
  if (!menu.length) {
    menu.append(
      ...names.map((name) => new Option(`${name}: ${PURPOSES.get(name) ?? "this site's own"}`, name)),
    );
  }
}

/** @param {string} name */
export async function modelBytes(name) {
  if (!globalThis.WebAssembly?.validate(NEEDS_SIMD)) {
    throw new Error("This browser lacks WebAssembly SIMD. Please update it.");
  }
  const bytes =
    downloaded.get(name) ??
    (await patiently(`The model ${name}`, async (signal) => {
      const found = await (await fetchBuilt(`${name}.wasm`, signal)).arrayBuffer();
      if (!WebAssembly.validate(found)) {
        throw new Error("what came is not the model");
      }
      return found;
    }));
  downloaded.set(name, bytes);
  return bytes;
}
