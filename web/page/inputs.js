// Sound into a Take, from the microphone or from a file. Errors are worded for the page's user.
import { createPitchNode, createTracker } from "../src/index.js";
import { Take } from "./take.js";

/** @import { ModelName, Results } from "../src/index.js" */

const USUAL_RATE = 48000;
const HIGHEST_RATE = 96000;
/** @type {Record<string, string>} */
const REMEDIES = {
  NotAllowedError:
    "The microphone was refused. Allow it in the site settings beside the address bar, and in your " +
    "system's privacy settings, then press Listen again.",
  NotFoundError: "No microphone was found. Plug one in, then press Listen again.",
  NotReadableError:
    "The microphone cannot be read. Close other programs that use it, then press Listen again.",
};

async function askForMicrophone() {
  if (!navigator.mediaDevices) {
    throw new Error("Browsers give the microphone only to pages on HTTPS or localhost. Open this one there.");
  }
  // What helps a call harms a note: these fade any steady tone.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  try {
    return await navigator.mediaDevices.getUserMedia({ audio });
  } catch (cause) {
    const remedy = REMEDIES[/** @type {Error} */ (cause).name] ?? `The microphone did not open (${cause}).`;
    throw new Error(`${remedy} You can also open a recording.`, { cause });
  }
}

function openContext() {
  const context = new AudioContext();
  if (context.sampleRate <= HIGHEST_RATE) {
    return context;
  }
  context.close();
  return new AudioContext({ sampleRate: USUAL_RATE });
}

/**
 * Listens until `signal` aborts.
 * @param {ModelName} model
 * @param {AbortSignal} signal
 * @param {() => void} onLost
 */
export async function openMicrophone(model, signal, onLost) {
  const context = openContext(); // first, while the user's press still counts
  signal.addEventListener("abort", () => context.close());
  const stream = await askForMicrophone();
  const [input] = stream.getAudioTracks();
  if (signal.aborted) {
    input.stop();
  }
  signal.throwIfAborted();
  signal.addEventListener("abort", () => input.stop());
  input.addEventListener("ended", onLost);
  const take = new Take();
  const node = await createPitchNode(context, {
    model,
    onPitch: (pitch) => take.pitches.push(pitch),
    onNoteEvent: (event) => take.addEvent(event),
  });
  context.createMediaStreamSource(stream).connect(node);
  return { take, rate: context.sampleRate };
}

/** @param {File} file */
async function decode(file) {
  try {
    return await new OfflineAudioContext(1, 1, USUAL_RATE).decodeAudioData(await file.arrayBuffer());
  } catch (cause) {
    throw new Error(`This browser cannot read ${file.name} as sound. Try a WAV, MP3 or FLAC file.`, {
      cause,
    });
  }
}

/**
 * The mean of the channels, or the loudest one if they cancel.
 * @param {AudioBuffer} sound
 */
function monoOf(sound) {
  const channels = Array.from({ length: sound.numberOfChannels }, (_, number) =>
    sound.getChannelData(number),
  );
  const mean = new Float32Array(sound.length);
  for (const channel of channels) {
    for (let i = 0; i < mean.length; i++) {
      mean[i] += channel[i] / channels.length;
    }
  }
  const [ofMean, ...ofEach] = [mean, ...channels].map((samples) =>
    samples.reduce((sum, x) => sum + x * x, 0),
  );
  const most = Math.max(...ofEach);
  return ofMean * 10 * channels.length ** 2 < most ? channels[ofEach.indexOf(most)] : mean;
}

/**
 * @param {File} file
 * @param {ModelName} model
 * @param {AbortSignal} signal
 */
export async function trackFile(file, model, signal) {
  const samples = monoOf(await decode(file));
  const tracker = await createTracker(USUAL_RATE, { model });
  const take = new Take();
  const add = (/** @type {Results} */ { pitches, events }) => {
    take.pitches.push(...pitches);
    events.forEach((event) => take.addEvent(event));
  };
  for (let first = 0; first < samples.length; first += 2 * USUAL_RATE) {
    add(tracker.push(samples.subarray(first, first + 2 * USUAL_RATE)));
    await new Promise((resolve) => setTimeout(resolve)); // so that the page still answers
    signal.throwIfAborted();
  }
  add(tracker.flush());
  return take;
}
