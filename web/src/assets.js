// Finds the models and the worklet's code, wherever a bundler has put the package.
//
// Webpack and Vite's builds copy any file that `new URL(..., import.meta.url)` names, and without a bundler
// the files are where they were. Other tools, such as esbuild and Vite's development server, move the
// JavaScript and leave the rest behind. They get the copies in models/embedded.js, which frcn/site.py writes.
// Each test of `import.meta` is spelt out, so that a bundler can drop the branch that it does not take.

/** @import { Options } from "./index.js" */

/** @type {string | undefined} one for all nodes, since a worklet must not run the code twice */
let processorAddress;

/** @returns {Promise<{ models: Map<string, () => Promise<{ default: string }>>, processor: string }>} */
function embedded() {
  // @ts-ignore: the file is there once the package is built
  return import("../models/embedded.js");
}

/** @param {URL} url */
async function download(url) {
  const files = url.protocol === "file:" && globalThis.process?.getBuiltinModule?.("node:fs/promises");
  if (files) {
    return files.readFile(url);
  }
  const response = await fetch(url);
  if (!response.ok) {
    throw new Error(`${url} gave status ${response.status}`);
  }
  const bytes = await response.arrayBuffer();
  // Many servers answer an unknown address with their home page.
  if (String.fromCharCode(...new Uint8Array(bytes.slice(0, 4))) !== "\0asm") {
    throw new Error(`${url} is not a WebAssembly module`);
  }
  return bytes;
}

/** @param {string} name */
async function shipped(name) {
  if (
    (import.meta.env?.PROD && !import.meta.hot) ||
    import.meta.webpack ||
    import.meta.url?.endsWith("/src/assets.js")
  ) {
    return download(new URL(`../models/${name}.wasm`, import.meta.url));
  } else {
    const { models } = await embedded();
    const load = models.get(name);
    if (!load) {
      throw new Error(`the models are ${[...models.keys()].join(", ")}`);
    }
    return Uint8Array.from(atob((await load()).default), (character) => character.charCodeAt(0));
  }
}

/**
 * @param {Options["model"]} model
 * @returns {Promise<BufferSource>}
 */
export async function bytesOf(model = "lowrank") {
  if (typeof model === "string" && !/^[\w.-]+$/.test(model)) {
    throw new TypeError(`"${model}" is not the name of a model; give an address as a URL object`);
  }
  // A worklet has no class URL.
  if (typeof model !== "string" && !(typeof URL !== "undefined" && model instanceof URL)) {
    return /** @type {BufferSource} */ (model);
  }
  try {
    return await (typeof model === "string" ? shipped(model) : download(model));
  } catch (cause) {
    throw new Error(`cannot load the model ${model}: ${cause}`, { cause });
  }
}

/** @param {AudioWorklet} worklet */
export async function addProcessor(worklet) {
  if (
    (import.meta.env?.PROD && !import.meta.hot) ||
    import.meta.webpack ||
    import.meta.url?.endsWith("/src/assets.js")
  ) {
    await worklet.addModule(new URL("./processor.js", import.meta.url));
  } else {
    const { processor } = await embedded();
    processorAddress ??= URL.createObjectURL(new Blob([processor], { type: "text/javascript" }));
    await worklet.addModule(processorAddress);
  }
}
