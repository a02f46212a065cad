// frcn and pitchy behind one interface: a whole recording in, a frame every 10 ms or less out.
import { PitchDetector } from "pitchy";

import { createTracker } from "../src/index.js";

/** @import { ModelName, Pitch } from "../src/index.js" */
/** @typedef {(samples: Float32Array) => Omit<Pitch, "level">[]} Run */

// As pages usually run it: on an AnalyserNode's 2,048 samples at 48 kHz, trusted from a clarity of 0.9.
const PITCHY_SECONDS = 2048 / 48000;
const PITCHY_CLARITY = 0.9;

/**
 * @param {number} rate
 * @param {number} least clarity of a voiced frame
 * @returns {Run}
 */
function byPitchy(rate, least) {
  const window = 2 * Math.round((rate * PITCHY_SECONDS) / 2);
  const detector = PitchDetector.forFloat32Array(window);
  return (samples) => {
    const padded = new Float32Array(samples.length + window);
    padded.set(samples, window / 2);
    return Array.from({ length: Math.ceil((100 * samples.length) / rate) }, (_, frame) => {
      const first = Math.floor((frame * rate) / 100);
      const [frequency, clarity] = detector.findPitch(padded.subarray(first, first + window), rate);
      return { time: frame / 100, frequency, confidence: clarity, voiced: clarity >= least };
    });
  };
}

/**
 * @param {string} name a model, "pitchy", or "pitchy:CLARITY"
 * @param {number} rate
 * @returns {Promise<Run>}
 */
export async function trackerNamed(name, rate) {
  const [model, clarity = PITCHY_CLARITY] = name.split(":");
  if (model === "pitchy") {
    return byPitchy(rate, Number(clarity));
  }
  const tracker = await createTracker(rate, { model: /** @type {ModelName} */ (model) });
  return (samples) => tracker.push(samples).pitches.concat(tracker.flush().pitches);
}
