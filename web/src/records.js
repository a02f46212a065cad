// Turns the records of firmware/wasm/module.c into pitches and events.
import { keyOf, nameOf } from "./keys.js";

/** @import { Listeners, NoteEvent } from "./index.js" */

export const RECORD_BYTES = 28;
const KINDS = /** @type {const} */ (["on", "bend", "off"]);
const PITCH = 0;
const CONTINUING_EVENT = 2;
const NOTE_OFF = 0x80;
const USUAL_RELEASE = 64;

export class RecordReader {
  /** @type {NoteEvent | undefined} */
  #sounding;
  #onset = 0;
  #latest = 0;
  #framesPerSecond;
  #a4;

  /**
   * @param {number} framesPerSecond
   * @param {number} [a4]
   */
  constructor(framesPerSecond, a4) {
    this.#framesPerSecond = framesPerSecond;
    this.#a4 = a4;
  }

  /**
   * @param {DataView} view
   * @param {number} at
   * @param {Listeners} listeners
   */
  read(view, at, listeners) {
    const whole = (/** @type {number} */ word) => view.getUint32(at + 4 * word, true);
    const real = (/** @type {number} */ word) => view.getFloat32(at + 4 * word, true);
    if (view.getUint8(at) === PITCH) {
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
      continues: view.getUint8(at) === CONTINUING_EVENT,
    };
    this.#deliver(event, listeners);
  }

  /**
   * Records were lost, and the sounding note's end may have been among them.
   * @param {Listeners} listeners
   */
  interrupt(listeners) {
    if (this.#sounding) {
      const message = [NOTE_OFF, this.#sounding.key, USUAL_RELEASE];
      this.#deliver(
        { ...this.#sounding, kind: "off", time: this.#latest, message, continues: false },
        listeners,
      );
    }
  }

  /**
   * @param {NoteEvent} event
   * @param {Listeners} listeners
   */
  #deliver(event, listeners) {
    if (event.kind === "on") {
      this.#onset = event.continues && this.#sounding ? this.#onset : event.time;
      this.#sounding = event;
    }
    if (!this.#sounding) {
      return;
    }
    if (event.kind === "off" && !event.continues) {
      const { time: offset, frequency, velocity } = event;
      const midi = Math.round(keyOf(frequency, this.#a4));
      event.note = { onset: this.#onset, offset, frequency, midi, note: nameOf(midi), velocity };
      this.#sounding = undefined;
    }
    listeners.onNoteEvent?.(event);
  }
}
