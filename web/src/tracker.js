// Tracking of arrays, on the caller's thread.
import { openCore } from "./core.js";
import { RECORD_BYTES, RecordReader } from "./records.js";

/** @import { Listeners, Results, Samples } from "./index.js" */

/**
 * Bytes, other integers and lists of channels would all be misread without a sound.
 * @param {Samples} samples
 * @returns {number} what brings their full scale to 1
 */
function scaleOf(samples) {
  const type = Object.prototype.toString.call(samples).slice("[object ".length, -1);
  if (type === "Int16Array") {
    return 1 / 32768;
  }
  const numbers = Array.isArray(samples) && samples.every((sample) => typeof sample === "number");
  if (numbers || type === "Float32Array" || type === "Float64Array") {
    return 1;
  }
  throw new TypeError(`samples must be one channel of floats or an Int16Array, not this ${type}`);
}

/** @param {(listeners: Listeners) => void} run */
function collect(run) {
  /** @type {Results} */
  const results = { pitches: [], events: [], notes: [] };
  run({
    onPitch: (pitch) => results.pitches.push(pitch),
    onNoteEvent(event) {
      results.events.push(event);
      if (event.note) {
        results.notes.push(event.note);
      }
    },
  });
  return results;
}

/** @type {typeof import("./index.js").createTracker} */
export async function createTracker(rate, options = {}) {
  const { core } = await openCore(rate, options);
  const input = new Float32Array(core.memory.buffer, core.samples(), core.block());
  const records = new DataView(core.memory.buffer, core.records());
  const reader = new RecordReader(core.framesPerSecond());

  /**
   * @param {number} bytes
   * @param {Listeners} listeners
   */
  function read(bytes, listeners) {
    for (let at = 0; at < bytes; at += RECORD_BYTES) {
      reader.read(records, at, listeners);
    }
  }

  return {
    hop: 1 / core.framesPerSecond(),
    push: (samples) =>
      collect((listeners) => {
        const scale = scaleOf(samples);
        for (let first = 0; first < samples.length; first += input.length) {
          const count = Math.min(input.length, samples.length - first);
          for (let i = 0; i < count; i++) {
            input[i] = scale * samples[first + i];
          }
          read(core.push(count), listeners);
        }
      }),
    flush: () => collect((listeners) => read(core.flush(), listeners)),
  };
}

/** @type {typeof import("./index.js").track} */
export async function track(samples, rate, options) {
  const tracker = await createTracker(rate, options);
  const most = tracker.push(samples);
  const rest = tracker.flush();
  return {
    pitches: most.pitches.concat(rest.pitches),
    events: most.events.concat(rest.events),
    notes: most.notes.concat(rest.notes),
  };
}
