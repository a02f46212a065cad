// The pitch curve and its notes, over the rows of a keyboard.
import { keyOf, nameOf } from "../src/index.js";
import { clock, colour, freshPen } from "./elements.js";
import { trustedPitches } from "./reading.js";

/** @import { Pitch } from "../src/index.js" */
/** @import { Bar } from "./take.js" */
/** @import { View } from "./view.js" */

export const GUTTER = 44; // pixels for the names of the keys
const FOOT = 22; // and for the seconds
const FEWEST_KEYS = 14;
const EASING = 0.15;
const BROKEN_BY_KEYS = 1; // a leap is not drawn as a glide
const BEYOND_SECONDS = 0.02; // of curve past each edge
const RANGE_PITCHES = 1000;
const TIME_STEPS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30];

export class Roll {
  // The view: keys from bottom to top, seconds from left to right, and pixels.
  #low = 55;
  #high = 73;
  #from = 0;
  #to = 1;
  #width = 0;
  #height = 0;
  #a4 = 440;
  #pen;
  #style;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.#style = getComputedStyle(canvas);
  }

  /** @param {number} time */
  #x(time) {
    return GUTTER + ((time - this.#from) / (this.#to - this.#from)) * (this.#width - GUTTER);
  }

  /** @param {number} key */
  #y(key) {
    return ((this.#high - key) / (this.#high - this.#low)) * (this.#height - FOOT);
  }

  get #rowHeight() {
    return this.#y(0) - this.#y(1);
  }

  /** @param {{ frequency: number }} item */
  #key(item) {
    return keyOf(item.frequency, this.#a4);
  }

  /**
   * Moves the range of keys towards these pitches, and returns whether it has further to go.
   * @param {Pitch[]} pitches
   */
  #follow(pitches) {
    const keys = pitches.map((pitch) => this.#key(pitch));
    if (!keys.length) {
      return false;
    }
    const lowest = Math.round(Math.min(...keys));
    const highest = Math.round(Math.max(...keys));
    const room = Math.max(2.5, (FEWEST_KEYS - (highest - lowest)) / 2);
    const down = lowest - room - this.#low;
    const up = highest + room - this.#high;
    this.#low += EASING * down;
    this.#high += EASING * up;
    return Math.abs(down) + Math.abs(up) > 0.02;
  }

  #clear() {
    const canvas = this.#pen.canvas;
    this.#width = canvas.clientWidth;
    this.#height = canvas.clientHeight;
    freshPen(canvas);
    this.#pen.font = `11px ${this.#style.fontFamily}`;
    this.#pen.textBaseline = "middle";
  }

  #drawKeys() {
    const pen = this.#pen;
    const row = this.#rowHeight;
    for (let key = Math.floor(this.#low); key <= this.#high + 1; key++) {
      const name = nameOf(key);
      const black = name.includes("#");
      pen.fillStyle = black ? "#0003" : "#ffffff06";
      pen.fillRect(GUTTER, this.#y(key + 0.5), this.#width, row - 1);
      const fits = row >= 15 || (row >= 11 && !black) || (row >= 4 && /^[EG]\d/.test(name)) || key % 12 === 0;
      if (fits && this.#y(key) > 6 && this.#y(key) < this.#height - FOOT - 6) {
        pen.fillStyle = colour(black ? "faint" : "text");
        pen.fillText(name.replace("#", "♯"), 10, this.#y(key));
      }
    }
    pen.clearRect(0, this.#height - FOOT, this.#width, FOOT);
  }

  #drawSeconds() {
    const pen = this.#pen;
    const step = TIME_STEPS.find((seconds) => this.#x(seconds) - this.#x(0) >= 60) ?? 60;
    const places = step < 0.1 ? 2 : step < 1 ? 1 : 0;
    for (let count = Math.ceil(Math.max(0, this.#from) / step); count * step < this.#to; count++) {
      pen.fillStyle = colour("line");
      pen.fillRect(this.#x(count * step), 0, 1, this.#height);
      pen.fillStyle = colour("faint");
      pen.fillText(clock(count * step, places), this.#x(count * step) + 5, this.#height - FOOT / 2);
    }
  }

  /** @param {Bar[]} bars */
  #drawBars(bars) {
    const pen = this.#pen;
    const row = Math.max(this.#rowHeight, 6);
    pen.font = `600 12px ${this.#style.fontFamily}`;
    for (const bar of bars) {
      const key = Math.round(this.#key(bar));
      const left = this.#x(bar.onset);
      const width = Math.max(2, this.#x(bar.offset) - left - 2);
      const top = this.#y(key) - row / 2;
      pen.beginPath();
      pen.roundRect(left, top, width, row - 1, 6);
      pen.fillStyle = `${colour("note")}48`;
      pen.strokeStyle = `${colour("note")}b0`;
      pen.fill();
      pen.stroke();
      const name = nameOf(key).replace("#", "♯");
      if (width > 0.8 * pen.measureText(name).width) {
        pen.fillStyle = colour("text");
        pen.fillText(name, Math.max(left, GUTTER) + 2, top - 9);
      }
    }
  }

  /** @param {Pitch[]} pitches */
  #drawCurve(pitches) {
    const pen = this.#pen;
    let before = NaN;
    pen.beginPath();
    for (const pitch of pitches) {
      const key = pitch.voiced ? this.#key(pitch) : NaN;
      if (Math.abs(key - before) < BROKEN_BY_KEYS) {
        pen.lineTo(this.#x(pitch.time), this.#y(key));
      } else if (pitch.voiced) {
        pen.moveTo(this.#x(pitch.time), this.#y(key));
      }
      before = key;
    }
    pen.lineCap = pen.lineJoin = "round";
    pen.strokeStyle = `${colour("true")}28`;
    pen.lineWidth = 7;
    pen.stroke();
    pen.strokeStyle = colour("true");
    pen.lineWidth = 2;
    pen.stroke();
  }

  /**
   * @param {number} now
   * @param {Pitch | undefined} pitch
   */
  #drawCursor(now, pitch) {
    const pen = this.#pen;
    pen.fillStyle = "#fff9";
    pen.fillRect(this.#x(now) - 0.5, 0, 1, this.#height);
    if (pitch?.voiced) {
      pen.beginPath();
      pen.arc(this.#x(now), this.#y(this.#key(pitch)), 5, 0, 2 * Math.PI);
      pen.fillStyle = colour("text");
      pen.fill();
    }
  }

  /**
   * Returns whether the range of keys is still moving, and should be drawn again.
   * @param {View} view
   * @param {number} a4
   */
  draw({ take, from, to, cursor }, a4) {
    this.#from = from;
    this.#to = to;
    this.#a4 = a4;
    const moving = this.#follow(trustedPitches(take, from, to, RANGE_PITCHES));
    this.#clear();
    this.#drawKeys();
    this.#drawSeconds();
    this.#pen.beginPath();
    this.#pen.rect(GUTTER, 0, this.#width, this.#height - FOOT);
    this.#pen.clip();
    this.#drawBars(take.barsBetween(from, to));
    this.#drawCurve(take.pitchesBetween(from - BEYOND_SECONDS, to + BEYOND_SECONDS));
    this.#drawCursor(cursor, take.frameAt(cursor));
    return moving;
  }
}
