// The pitches and notes of one recording, or of the microphone so far.

/** @import { NoteEvent, Pitch } from "../src/index.js" */
/** @typedef {{ onset: number, offset?: number, frequency: number }} Bar a note, with no offset while it sounds */

export class Take {
  /** @type {Pitch[]} */
  pitches = [];
  /** @type {Bar[]} */
  bars = [];

  /** @param {NoteEvent} event */
  addEvent(event) {
    if (event.kind === "on") {
      this.bars.push({ onset: event.time, frequency: event.frequency });
    } else if (event.note) {
      this.bars.splice(-1, 1, event.note);
    }
  }

  get end() {
    return this.pitches.at(-1)?.time ?? 0;
  }

  /**
   * How many frames lie at or before `time`.
   * @param {number} time
   */
  #countUpTo(time) {
    let low = 0;
    let high = this.pitches.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.pitches[middle].time <= time) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  pitchesBetween(from, to) {
    return this.pitches.slice(this.#countUpTo(from), this.#countUpTo(to));
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  barsBetween(from, to) {
    return this.bars.filter((bar) => bar.onset < to && (bar.offset ?? Infinity) > from);
  }

  /** @param {number} time */
  forgetBefore(time) {
    this.pitches.splice(0, this.#countUpTo(time));
    this.bars = this.barsBetween(time, Infinity);
  }
}
