// Times each built model beside pitchy: node bench/speed.js [RATE...]
// The figure is the best of many short runs, taken in turns, so that a busy machine harms all alike.
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { gzipSync } from "node:zlib";

import { trackerNamed } from "./trackers.js";

const ROUNDS = 15;
const built = (/** @type {string} */ name) => readFileSync(new URL(`../models/${name}`, import.meta.url));

/**
 * One second of a rising, noisy sawtooth.
 * @param {number} rate
 */
function sweep(rate) {
  return Float32Array.from({ length: rate }, (_, i) => {
    const cycles = 150 * (i / rate) * (1 + i / rate);
    return 0.4 * ((cycles % 1) - 0.5) + 0.02 * (Math.random() - 0.5);
  });
}

/** @type {string[]} */
const names = [...JSON.parse(built("index.json").toString()), "pitchy"];
const rates = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [16000, 48000];
/** @type {Record<string, number>[]} */
const rows = names.map((name) => {
  /** @type {Record<string, number>} */
  const row = {};
  if (name !== "pitchy") {
    row["gzipped bytes"] = gzipSync(built(`${name}.wasm`)).length;
  }
  return row;
});
for (const rate of rates) {
  const samples = sweep(rate);
  const runs = await Promise.all(names.map((name) => trackerNamed(name, rate)));
  const column = `us for 10 ms at ${rate} Hz`;
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, run] of runs.entries()) {
      const start = performance.now();
      run(samples);
      rows[index][column] = Math.min(
        rows[index][column] ?? Infinity,
        Math.round(10 * (performance.now() - start)),
      );
    }
  }
}
console.log(`Node ${process.version} on ${cpus()[0]?.model}`);
console.table(Object.fromEntries(names.map((name, index) => [name, rows[index]])));
