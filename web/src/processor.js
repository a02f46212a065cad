// The audio thread's side. It imports nothing, since bundlers copy a worklet as it is.
// Once constructed it creates no object: it moves bytes between arrays that it already has.

/** @import { Core } from "./core.js" */

/**
 * @typedef {object} Setup
 * @property {BufferSource} bytes the model's module
 * @property {Uint8Array} settings its frcn_options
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
    if (inputs[0].length) {
      this.samples.set(inputs[0][0]);
      this.send(this.core.push(inputs[0][0].length));
    } else {
      // With nothing connected, time goes on and the last note ends.
      this.samples.fill(0, 0, QUANTUM);
      this.send(this.core.push(QUANTUM));
    }
    return true;
  }
}

registerProcessor("frcn", PitchProcessor);
