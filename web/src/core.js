// Loads a model's module and starts its stream. firmware/wasm/module.c is the other side.
import { bytesOf } from "./assets.js";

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
 * @property {(a4: number) => number} [setA4] missing from the modules of earlier releases
 * @property {(count: number) => number} push
 * @property {() => number} flush
 */

// frcn_options, a word each.
const FIELDS = ["rate", "lag", "fmin", "fmax", "threshold", "silence"];
const OPTIONS = ["model", ...FIELDS.slice(1), "a4"];

/**
 * @param {Core} core
 * @param {Record<string, unknown>} given
 * @returns {Uint8Array} the frcn_options with which it started
 */
function start(core, given) {
  // In the order of frcn_status.
  const rules = [
    "",
    "rate must be a whole number from 8000 to 384000 Hz",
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
 * @param {Core} core
 * @param {unknown} a4
 */
function setA4(core, a4) {
  if (typeof a4 !== "number") {
    throw new TypeError(`a4 must be a number, not ${a4}`);
  }
  if (!core.setA4) {
    throw new Error("this model's module is older than the option a4; build it again with frcn web");
  }
  if (core.setA4(a4)) {
    throw new RangeError(`a4 must be from 55 to 3520 Hz, not ${a4}`);
  }
  if (a4 < 300 || a4 > 600) {
    console.warn(`frcn: a4 is ${a4} Hz, but tunings lie from 300 to 600 Hz`);
  }
}

/**
 * @param {number} rate
 * @param {Options} options
 */
export async function openCore(rate, options) {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) {
    throw new TypeError(`there is no option ${unknown}; there are ${OPTIONS.join(", ")}`);
  }
  const bytes = await bytesOf(options.model);
  const { instance } = await WebAssembly.instantiate(bytes);
  const core = /** @type {Core} */ (instance.exports);
  const settings = start(core, { ...options, rate });
  if (options.a4 !== undefined) {
    setA4(core, options.a4);
  }
  return { core, bytes, settings };
}
