// The processor under Node, where the heap can be weighed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { GCProfiler } from "node:v8";

import { installed, plucks } from "./support.js";

const QUANTA = 8000;
let Processor;
globalThis.AudioWorkletProcessor = class {
  port = { postMessage() {} };
};
globalThis.registerProcessor = (_, type) => (Processor = type);
await import(new URL("processor.js", installed()));
const { openCore } = await import(new URL("core.js", installed()));

for (const shared of [true, false]) {
  test(`the audio thread allocates nothing, ${shared ? "with" : "without"} shared memory`, async () => {
    const { bytes, settings } = await openCore(48000, { model: "pico" });
    const ring = new Uint8Array(shared ? 2800 : 28);
    const written = shared ? new Int32Array(1) : undefined;
    const processor = new Processor({ processorOptions: { bytes, settings, ring, written, wrap: 2800000 } });
    const samples = plucks([57, 64], 48000);
    const inputs = Array.from({ length: 400 }, (_, i) => [[samples.subarray(128 * i, 128 * i + 128)]]);
    const growth = () => {
      const collections = new GCProfiler();
      collections.start();
      const before = process.memoryUsage().heapUsed;
      for (let i = 0; i < QUANTA; i++) {
        processor.process(inputs[i % inputs.length]);
      }
      const after = process.memoryUsage().heapUsed;
      return collections.stop().statistics.length ? Infinity : after - before;
    };
    // The compiler takes some heap while it warms up. One object a frame would be 4 bytes a quantum.
    assert.ok([1, 2, 3, 4].some(() => growth() < QUANTA / 2));
    assert.ok(ring.some((byte) => byte));
  });
}
