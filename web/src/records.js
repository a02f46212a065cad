// Turns the records of firmware/wasm/module.c into pitches and events.
import { keyOf, nameOf } from "./keys.js";

/** @import { Listeners, NoteEvent } from "./index.js" */

export const RECORD_BYTES = 28;
const KINDS = /** @type {const} */ (["on", "bend", "off"]);
const NOTE_OFF = 0x80;

export class RecordReader {
  /** @type {NoteEvent | undefined} */
  #sounding;
  #latest = 0;
  #framesPerSecond;

  /** @param {number} framesPerSecond */
  constructor(framesPerSecond) {
    this.#framesPerSecond = framesPerSecond;
  }

  /**
   * @param {DataView} view
   * @param {number} at
   * @param {Listeners} listeners
   */
  read(view, at, listeners) {
    const whole = (/** @type {number} */ word) => view.getUint32(at + 4 * word, true);
    const real = (/** @type {number} */ word) => view.getFloat32(at + 4 * word, true);
    if (!view.getUint8(at)) {
      const time = whole(1) / this.#framesPerSecond;
      this.#latest = time;
      listeners.onPitch?.({
        time,
        frequency: real(2),
        confidence: real(3),
        voiced: whole(4) > 0,
        level: real(5),
      });
      return;
    }
    const event = {
      kind: KINDS[whole(1) - 1],
      time: whole(2) / this.#framesPerSecond,
      frequency: real(3),
      bend: real(4),
      key: whole(5),
      velocity: whole(6),
      message: [1, 2, 3].map((byte) => view.getUint8(at + byte)),
    };
    this.#deliver(event, listeners);
  }

  /**
   * Records were lost, and the sounding note's end may have been among them.
   * @param {Listeners} listeners
   */
  interrupt(listeners) {
    if (this.#sounding) {
      const message = [NOTE_OFF, this.#sounding.key, 0];
      this.#deliver({ ...this.#sounding, kind: "off", time: this.#latest, message }, listeners);
    }
  }

  /**
   * @param {NoteEvent} event
   * @param {Listeners} listeners
   */
  #deliver(event, listeners) {
    if (event.kind === "on") {
      this.#sounding = event;
    }
    if (!this.#sounding) {
      return;
    }
    if (event.kind === "off") {
      const { time: offset, frequency, velocity } = event;
      const midi = Math.round(keyOf(frequency));
      event.note = { onset: this.#sounding.time, offset, frequency, midi, note: nameOf(midi), velocity };
      this.#sounding = undefined;
    }
    listeners.onNoteEvent?.(event);
  }
}
