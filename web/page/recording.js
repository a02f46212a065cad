// A file, tracked into a Take in steps short enough for the page to answer. Errors are worded for its user.
import { channelsOf, channelToTakeAlone, mix } from "../src/channels.js";
import { createTracker } from "../src/index.js";
import { asWave, statedBy } from "./headers.js";
import { modelBytes } from "./models.js";
import { Take } from "./take.js";

/** @import { Results } from "../src/index.js" */

const USUAL_RATE = 48000;
const DECODED_RATES = { lowest: 8000, highest: 192000 }; // in every browser
const STEP_SECONDS = 0.25;
const STEP_MS = 15;
const STEPS_A_BLOB = 64;

/**
 * At the file's own rate where that is known, so that the tracker gets the very samples that frcn track reads.
 * @param {File} file
 */
async function decode(file) {
  const { rate = 0, empty } = await statedBy(file).catch((cause) => {
    throw new Error(`${file.name} is a folder, or has moved or changed. Open the file again.`, { cause });
  });
  const decodable = rate >= DECODED_RATES.lowest && rate <= DECODED_RATES.highest;
  try {
    const context = new OfflineAudioContext(1, 1, decodable ? rate : USUAL_RATE);
    const sound = await context.decodeAudioData(await file.arrayBuffer());
    if (sound.length) {
      return sound;
    }
  } catch (cause) {
    if (!empty) {
      throw new Error(
        `This browser cannot read ${file.name} as sound: it is damaged, in a format that the browser lacks, ` +
          "or too long for its memory. Export it again, or use the command frcn track, which reads more.",
        { cause },
      );
    }
  }
  throw new Error(`${file.name} is empty: it holds no sound. Record or export it again.`);
}

/** Lets the page answer. A timer would take a second each time while the tab is hidden. */
function breathe() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = () => resolve(port1.close())));
}

/** @param {Float32Array} samples */
function integersOf(samples) {
  const integers = new Int16Array(samples.length);
  for (let i = 0; i < samples.length; i++) {
    integers[i] = 32767 * Math.max(-1, Math.min(samples[i], 1));
  }
  return integers;
}

/**
 * The take's sound is a WAV of what was tracked. The file itself may state no length, or seek only roughly.
 * @param {File} file
 * @param {string} model
 * @param {AbortSignal} signal
 * @param {(doing: string, share?: number) => void} report
 */
export async function trackFile(file, model, signal, report) {
  const bytes = await modelBytes(model);
  signal.throwIfAborted();
  report(`Reading ${file.name}`);
  const sound = await decode(file);
  const rate = sound.sampleRate;
  const { channels } = channelsOf(channelToTakeAlone(sound) ?? sound, rate);
  const tracker = await createTracker(rate, { model: bytes });
  const take = new Take(file.name, model, file);
  const add = (/** @type {Results} */ { pitches, events }) => {
    take.pitches.push(...pitches);
    events.forEach((event) => take.addEvent(event));
  };
  const step = new Float32Array(Math.round(STEP_SECONDS * rate));
  const blobs = [];
  const recent = [];
  let breathed = -Infinity;
  for (let first = 0; first < sound.length; first += step.length) {
    if (performance.now() - breathed > STEP_MS) {
      signal.throwIfAborted();
      report(`Tracking ${file.name}`, first / sound.length);
      await breathe();
      breathed = performance.now();
    }
    const samples = step.subarray(0, mix(channels, 1, first, step));
    add(tracker.push(samples));
    if (recent.push(integersOf(samples)) === STEPS_A_BLOB) {
      blobs.push(new Blob(recent.splice(0)));
    }
  }
  signal.throwIfAborted();
  add(tracker.flush());
  take.sound = asWave(new Blob([...blobs, ...recent]), rate);
  return take;
}
