// Loads a model's module and starts its stream. firmware/wasm/module.c is the other side.

/** @import { Options } from "./index.js" */

/**
 * @typedef {object} Core
 * @property {WebAssembly.Memory} memory
 * @property {() => number} block
 * @property {() => number} framesPerSecond
 * @property {() => number} maxLag
 * @property {() => number} samples
 * @property {() => number} records
 * @property {() => number} defaults
 * @property {() => number} start
 * @property {(count: number) => number} push
 * @property {() => number} flush
 */

// frcn_options, a word each.
const FIELDS = ["rate", "lag", "fmin", "fmax", "threshold", "silence"];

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
  return response.arrayBuffer();
}

/**
 * @param {Options["model"]} model
 * @returns {Promise<BufferSource>}
 */
async function bytesOf(model = "lowrank") {
  if (typeof model === "string" && !/^[\w.-]+$/.test(model)) {
    throw new TypeError(`"${model}" is not the name of a model; give an address as a URL object`);
  }
  const source = typeof model === "string" ? new URL(`../models/${model}.wasm`, import.meta.url) : model;
  if (!(source instanceof URL)) {
    return source;
  }
  try {
    return await download(source);
  } catch (cause) {
    throw new Error(`cannot load the model ${model}: ${cause}`, { cause });
  }
}

/**
 * @param {Core} core
 * @param {Record<string, unknown>} given
 * @returns {Uint8Array} the frcn_options with which it started
 */
function start(core, given) {
  // In the order of frcn_status.
  const rules = [
    "",
    "rate must be a whole number from 8000 to 96000 Hz",
    `lag must be a whole number from 0 to ${core.maxLag()}`,
    "fmin to fmax must be a range of Hz that overlaps the model's",
    "threshold must be from 0 to 1",
    "silence must be in dBFS, at most 0",
  ];
  const options = new DataView(core.memory.buffer, core.defaults(), 4 * FIELDS.length);
  for (const [index, name] of FIELDS.entries()) {
    const value = given[name];
    if (value === undefined && name !== "rate") {
      continue;
    }
    if (typeof value !== "number" || Number.isNaN(value)) {
      throw new TypeError(`${name} must be a number, not ${value}`);
    }
    if (name !== "rate" && name !== "lag") {
      options.setFloat32(4 * index, value, true);
    } else if (value === value >>> 0) {
      options.setUint32(4 * index, value, true);
    } else {
      throw new RangeError(rules[index + 1]);
    }
  }
  const status = core.start();
  if (status) {
    throw new RangeError(rules[status]);
  }
  return new Uint8Array(options.buffer, options.byteOffset, options.byteLength).slice();
}

/**
 * @param {number} rate
 * @param {Options} options
 */
export async function openCore(rate, options) {
  const unknown = Object.keys(options).find((name) => name !== "model" && !FIELDS.includes(name, 1));
  if (unknown) {
    throw new TypeError(`there is no option ${unknown}; there are model, ${FIELDS.slice(1).join(", ")}`);
  }
  const bytes = await bytesOf(options.model);
  const { instance } = await WebAssembly.instantiate(bytes);
  const core = /** @type {Core} */ (instance.exports);
  return { core, bytes, settings: start(core, { ...options, rate }) };
}
