// The pitches and notes of one recording, or of the microphone so far.

/** @import { NoteEvent, Pitch } from "../src/index.js" */
/** @typedef {{ onset: number, offset: number, frequency: number, velocity: number }} Bar a note */

export class Take {
  /** @type {Pitch[]} */
  pitches = [];
  /** @type {Bar[]} */
  #ended = [];
  /** @type {Omit<Bar, "offset"> | undefined} */
  #sounding;

  /**
   * @param {string} name
   * @param {string} model
   * @param {File} [file] none for the microphone
   */
  constructor(name, model, file) {
    this.name = name;
    this.model = model;
    this.file = file;
    /** @type {Blob | undefined} what the player plays */
    this.sound = undefined;
  }

  /**
   * @param {NoteEvent} event
   * @param {number} start the time in this take at which the event's stream began
   */
  addEvent({ kind, time, frequency, velocity, note }, start = 0) {
    if (kind === "on") {
      this.#sounding = { onset: this.#sounding?.onset ?? start + time, frequency, velocity };
    } else if (note) {
      this.#ended.push({ ...note, onset: start + note.onset, offset: start + note.offset });
      this.#sounding = undefined;
    }
  }

  /** Ends the sounding note of a stream that was cut off. */
  interrupt() {
    this.#ended = this.bars;
    this.#sounding = undefined;
  }

  get bars() {
    return this.#sounding ? [...this.#ended, { ...this.#sounding, offset: this.end }] : this.#ended;
  }

  get start() {
    return this.pitches.at(0)?.time ?? 0;
  }

  get end() {
    return this.pitches.at(-1)?.time ?? 0;
  }

  /**
   * How many frames lie at or before `time`.
   * @param {number} time
   */
  countUpTo(time) {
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
   * The frame nearest to `time`, or the one so many `steps` after that.
   * @param {number} time
   * @returns {Pitch | undefined}
   */
  frameAt(time, steps = 0) {
    const later = this.countUpTo(time);
    const distance = (/** @type {number} */ index) =>
      Math.abs((this.pitches[index]?.time ?? Infinity) - time);
    const nearest = distance(later) < distance(later - 1) ? later : later - 1;
    return this.pitches[Math.max(0, Math.min(nearest + steps, this.pitches.length - 1))];
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  pitchesBetween(from, to) {
    return this.pitches.slice(this.countUpTo(from), this.countUpTo(to));
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  barsBetween(from, to) {
    return this.bars.filter((bar) => bar.onset < to && bar.offset > from);
  }

  /** @param {number} time */
  forgetBefore(time) {
    this.pitches.splice(0, this.countUpTo(time));
    this.#ended = this.#ended.filter((bar) => bar.offset > time);
  }
}
