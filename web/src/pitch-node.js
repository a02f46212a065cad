// The page's side of the AudioWorklet.
import { addProcessor } from "./assets.js";
import { openCore } from "./core.js";
import { RECORD_BYTES, RecordReader } from "./records.js";

/** @import { Listeners } from "./index.js" */
/** @import { Setup } from "./processor.js" */

const RING_BYTES = 8192 * RECORD_BYTES; // 20 seconds or more
const WRAP = 4096 * RING_BYTES; // below 2^30, so that engines need no object to hold a count
const POLL_MS = 4;

/**
 * @param {Uint8Array} ring
 * @param {Int32Array} written
 * @param {RecordReader} reader
 * @param {Listeners} listeners
 * @returns {() => void} a function that delivers whatever has come since its last call
 */
function ringReader(ring, written, reader, listeners) {
  const view = new DataView(ring.buffer);
  let position = 0;
  return () => {
    const end = Atomics.load(written, 0);
    // A page that was frozen for long is about to be overtaken, or has been.
    if ((end - position + WRAP) % WRAP > 0.9 * RING_BYTES) {
      position = end;
      reader.interrupt(listeners);
    }
    while (position !== end) {
      const at = position % RING_BYTES;
      position = (position + RECORD_BYTES) % WRAP;
      reader.read(view, at, listeners);
    }
  };
}

/** @type {typeof import("./index.js").createPitchNode} */
export async function createPitchNode(context, { onPitch, onNoteEvent, ...options } = {}) {
  if (!context.audioWorklet) {
    throw new Error("an AudioWorklet needs a page served by HTTPS or from localhost");
  }
  const { core, bytes, settings } = await openCore(context.sampleRate, options);
  await addProcessor(context.audioWorklet);
  const shared = globalThis.crossOriginIsolated;
  const ring = new Uint8Array(shared ? new SharedArrayBuffer(RING_BYTES) : new ArrayBuffer(RECORD_BYTES));
  const written = shared ? new Int32Array(new SharedArrayBuffer(4)) : undefined;
  /** @type {Setup} */
  const processorOptions = { bytes, settings, a4: options.a4, ring, written, wrap: WRAP };
  const node = new AudioWorkletNode(context, "frcn", {
    numberOfOutputs: 0,
    processorOptions,
  });

  const listeners = { onPitch, onNoteEvent };
  const reader = new RecordReader(core.framesPerSecond(), options.a4);
  const poll = written && ringReader(ring, written, reader, listeners);
  const timer = poll && setInterval(poll, POLL_MS);
  /** @type {Promise<void>} */
  const closed = new Promise((resolve) => {
    const finish = () => {
      clearInterval(timer);
      context.removeEventListener("statechange", finishIfGone);
      node.port.onmessage = null;
      resolve();
      poll?.();
      reader.interrupt(listeners);
    };
    // The processor of a closed context may never answer. An offline one closes with messages on their way.
    const finishIfGone = () => context.state === "closed" && context instanceof AudioContext && finish();
    context.addEventListener("statechange", finishIfGone);
    node.addEventListener("processorerror", finish);
    node.port.onmessage = ({ data }) =>
      data ? reader.read(new DataView(data.buffer), 0, listeners) : finish();
  });
  return Object.assign(node, {
    close() {
      node.port.postMessage(null);
      return closed;
    },
  });
}
