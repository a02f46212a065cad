// The microphone, tracked into a Take. Errors are worded for the page's user.
import { createPitchNode } from "../src/index.js";
import { modelBytes, patiently } from "./models.js";
import { Take } from "./take.js";

/** @import { Pitch, PitchNode } from "../src/index.js" */

const KEPT_SECONDS = 3600;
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

export class Microphone {
  #context = new AudioContext();
  #open = new AbortController();
  /** @type {MediaStreamAudioSourceNode | undefined} */
  #source;
  /** @type {PitchNode | undefined} */
  #node;
  take = new Take(`Microphone at ${new Date().toLocaleTimeString()}`, "");

  get rate() {
    return this.#context.sampleRate;
  }

  /** @param {() => void} onLost */
  async open(onLost) {
    const { signal } = this.#open;
    const stream = await askForMicrophone();
    const [input] = stream.getAudioTracks();
    // The browser's question may be answered long after this was closed.
    if (signal.aborted) {
      input.stop();
    }
    signal.throwIfAborted();
    signal.addEventListener("abort", () => input.stop());
    input.addEventListener("ended", onLost, { signal });
    this.#source = this.#context.createMediaStreamSource(stream);
  }

  /**
   * Goes on with the take, by this model. If that fails, the one before keeps running.
   * @param {string} model
   * @param {AbortSignal} signal
   */
  async trackWith(model, signal) {
    const { take } = this;
    const bytes = await modelBytes(model);
    if (this.#open.signal.aborted) {
      return;
    }
    let start = 0;
    /** @type {PitchNode} */
    const node = await patiently("The tracker", () =>
      createPitchNode(this.#context, {
        model: bytes,
        onPitch: (pitch) => node === this.#node && this.#add({ ...pitch, time: start + pitch.time }),
        onNoteEvent: (event) => node === this.#node && take.addEvent(event, start),
      }),
    );
    if (signal.aborted || this.#open.signal.aborted) {
      node.close();
      return;
    }
    this.#endStream();
    start = take.pitches.length ? Math.round(100 * take.end + 1) / 100 : 0;
    take.model = model;
    this.#node = node;
    this.#source?.connect(node);
  }

  /** @param {Pitch} pitch */
  #add(pitch) {
    this.take.pitches.push(pitch);
    // A minute at a time, since forgetting moves every frame.
    if (pitch.time - this.take.start > KEPT_SECONDS + 60) {
      this.take.forgetBefore(pitch.time - KEPT_SECONDS);
    }
  }

  #endStream() {
    this.#source?.disconnect();
    this.#node?.close();
    this.#node = undefined;
    this.take.interrupt();
  }

  close() {
    if (!this.#open.signal.aborted) {
      this.#open.abort();
      this.#endStream();
      this.#context.close();
    }
  }
}
