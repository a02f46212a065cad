// Tracking of arrays, on the caller's thread.
import { channelsOf, channelToTakeAlone, isAudioBuffer, mix } from "./channels.js";
import { openCore } from "./core.js";
import { RECORD_BYTES, RecordReader } from "./records.js";

/** @import { Listeners, Options, Results, Samples } from "./index.js" */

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
  const reader = new RecordReader(core.framesPerSecond(), options.a4);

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
        const { channels, scale } = channelsOf(samples, rate);
        for (let first = 0; first < samples.length; first += input.length) {
          read(core.push(mix(channels, scale, first, input)), listeners);
        }
      }),
    flush: () => collect((listeners) => read(core.flush(), listeners)),
  };
}

/**
 * @param {Samples | AudioBuffer} samples
 * @param {number | Options} [rate] which an AudioBuffer knows itself
 * @param {Options} [options]
 * @returns {Promise<Results>}
 */
export async function track(samples, rate, options) {
  if (isAudioBuffer(samples) && typeof rate !== "number") {
    return track(samples, samples.sampleRate, rate ?? options);
  }
  const tracker = await createTracker(/** @type {number} */ (rate), options);
  const alone = isAudioBuffer(samples) && samples.sampleRate === rate && channelToTakeAlone(samples);
  const most = tracker.push(alone || samples);
  const rest = tracker.flush();
  return {
    pitches: most.pitches.concat(rest.pitches),
    events: most.events.concat(rest.events),
    notes: most.notes.concat(rest.notes),
  };
}
