// The audio thread's side. It imports nothing, since bundlers copy a worklet as it is.
// Once constructed it creates no object: it moves bytes between arrays that it already has.

/** @import { Core } from "./core.js" */

/**
 * @typedef {object} Setup
 * @property {BufferSource} bytes the model's module
 * @property {Uint8Array} settings its frcn_options
 * @property {number} [a4]
 * @property {Uint8Array} ring room for a whole number of records; for just one if it is not shared
 * @property {Int32Array} [written] for a shared ring, the bytes written so far, modulo `wrap`
 * @property {number} wrap
 */

const QUANTUM = 128;

class PitchProcessor extends AudioWorkletProcessor {
  /** @param {{ processorOptions: Setup }} options */
  constructor({ processorOptions: setup }) {
    super();
    const core = /** @type {Core} */ (new WebAssembly.Instance(new WebAssembly.Module(setup.bytes)).exports);
    new Uint8Array(core.memory.buffer).set(setup.settings, core.defaults());
    core.start();
    if (setup.a4) {
      core.setA4?.(setup.a4);
    }
    this.core = core;
    this.setup = setup;
    this.samples = new Float32Array(core.memory.buffer, core.samples(), core.block());
    this.records = new Uint8Array(core.memory.buffer, core.records());
    this.position = 0;
    this.open = true;
    this.port.onmessage = () => {
      this.send(core.flush());
      this.open = false;
      this.port.postMessage(null);
    };
  }

  /** @param {number} count bytes of records */
  send(count) {
    const ring = this.setup.ring;
    for (let i = 0; i < count; i++) {
      ring[this.position % ring.length] = this.records[i];
      this.position = (this.position + 1) % this.setup.wrap;
      if (!this.setup.written && this.position % ring.length === 0) {
        this.port.postMessage(ring);
      }
    }
    if (this.setup.written) {
      Atomics.store(this.setup.written, 0, this.position);
    }
  }

  /** @param {Float32Array[][]} inputs */
  process(inputs) {
    if (!this.open) {
      return false;
    }
    // With nothing connected, time goes on and the last note ends.
    const channels = inputs[0];
    const count = channels.length ? channels[0].length : QUANTUM;
    this.samples.fill(0, 0, count);
    // Web Audio's own mix to mono keeps only the first of 3, 5, 7 or more channels.
    for (let channel = 0; channel < channels.length; channel++) {
      for (let i = 0; i < count; i++) {
        this.samples[i] += channels[channel][i] / channels.length;
      }
    }
    this.send(this.core.push(count));
    return true;
  }
}

registerProcessor("frcn", PitchProcessor);
