// The pitch curve and its notes, over the rows of a keyboard.
import { keyOf, nameOf } from "../src/index.js";

/** @import { Pitch } from "../src/index.js" */
/** @import { Bar, Take } from "./take.js" */

const GUTTER = 44; // pixels for the names of the keys
const FOOT = 22; // and for the seconds
const FEWEST_KEYS = 14;
const EASING = 0.15;
const BROKEN_BY_KEYS = 1; // a leap is not drawn as a glide

export class Roll {
  // The view: keys from bottom to top, seconds from left to right, and pixels.
  #low = 55;
  #high = 73;
  #from = 0;
  #to = 1;
  #width = 0;
  #height = 0;
  #pen;
  #style;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.#style = getComputedStyle(canvas);
  }

  /** @param {string} name */
  #colour(name) {
    return this.#style.getPropertyValue(`--${name}`);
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

  /**
   * Moves the view towards the notes in it, and returns whether it has further to go.
   * @param {Bar[]} bars
   * @param {Pitch[]} latest
   */
  #follow(bars, latest) {
    const keys = [...bars, ...latest.filter((pitch) => pitch.voiced)].map((item) => keyOf(item.frequency));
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
    canvas.width = Math.round(this.#width * devicePixelRatio);
    canvas.height = Math.round(this.#height * devicePixelRatio);
    this.#pen.scale(devicePixelRatio, devicePixelRatio);
    this.#pen.font = `11px ${this.#style.fontFamily}`;
    this.#pen.textBaseline = "middle";
  }

  #drawGrid() {
    const pen = this.#pen;
    const row = this.#rowHeight;
    for (let key = Math.floor(this.#low); key <= this.#high + 1; key++) {
      const name = nameOf(key);
      const black = name.includes("#");
      pen.fillStyle = black ? "#0003" : "#ffffff06";
      pen.fillRect(GUTTER, this.#y(key + 0.5), this.#width, row - 1);
      const fits = row >= 15 || (row >= 11 && !black) || key % 12 === 0;
      if (fits && this.#y(key) > 6 && this.#y(key) < this.#height - FOOT - 6) {
        pen.fillStyle = this.#colour(black ? "faint" : "text");
        pen.fillText(name.replace("#", "♯"), 10, this.#y(key));
      }
    }
    pen.clearRect(0, this.#height - FOOT, this.#width, FOOT);
    const step = Math.ceil(60 / (this.#x(1) - this.#x(0)));
    for (let time = step * Math.ceil(Math.max(0, this.#from) / step); time < this.#to; time += step) {
      pen.fillStyle = this.#colour("line");
      pen.fillRect(this.#x(time), 0, 1, this.#height);
      pen.fillStyle = this.#colour("faint");
      const clock = `${Math.floor(time / 60)}:${String(time % 60).padStart(2, "0")}`;
      pen.fillText(clock, this.#x(time) + 5, this.#height - FOOT / 2);
    }
  }

  /**
   * @param {Bar[]} bars
   * @param {number} end of the take, up to which a sounding note reaches
   */
  #drawBars(bars, end) {
    const pen = this.#pen;
    const row = Math.max(this.#rowHeight, 6);
    pen.font = `600 12px ${this.#style.fontFamily}`;
    for (const bar of bars) {
      const key = Math.round(keyOf(bar.frequency));
      const left = this.#x(bar.onset);
      const width = Math.max(2, this.#x(bar.offset ?? end) - left - 2);
      const top = this.#y(key) - row / 2;
      pen.beginPath();
      pen.roundRect(left, top, width, row - 1, 6);
      pen.fillStyle = `${this.#colour("note")}48`;
      pen.strokeStyle = `${this.#colour("note")}b0`;
      pen.fill();
      pen.stroke();
      const name = nameOf(key).replace("#", "♯");
      if (width > 0.8 * pen.measureText(name).width) {
        pen.fillStyle = this.#colour("text");
        pen.fillText(name, left + 2, top - 9);
      }
    }
  }

  /** @param {Pitch[]} pitches */
  #drawCurve(pitches) {
    const pen = this.#pen;
    let before = NaN;
    pen.beginPath();
    for (const pitch of pitches) {
      const key = pitch.voiced ? keyOf(pitch.frequency) : NaN;
      if (Math.abs(key - before) < BROKEN_BY_KEYS) {
        pen.lineTo(this.#x(pitch.time), this.#y(key));
      } else if (pitch.voiced) {
        pen.moveTo(this.#x(pitch.time), this.#y(key));
      }
      before = key;
    }
    pen.lineCap = pen.lineJoin = "round";
    pen.strokeStyle = `${this.#colour("true")}28`;
    pen.lineWidth = 7;
    pen.stroke();
    pen.strokeStyle = this.#colour("true");
    pen.lineWidth = 2;
    pen.stroke();
  }

  /**
   * @param {number} now
   * @param {Pitch | undefined} pitch
   */
  #drawCursor(now, pitch) {
    const pen = this.#pen;
    pen.fillStyle = "#fff5";
    pen.fillRect(this.#x(now), 0, 1, this.#height);
    if (pitch?.voiced) {
      pen.beginPath();
      pen.arc(this.#x(now), this.#y(keyOf(pitch.frequency)), 5, 0, 2 * Math.PI);
      pen.fillStyle = this.#colour("text");
      pen.fill();
    }
  }

  /**
   * Returns whether the view is still moving, and should be drawn again.
   * @param {Take} take
   * @param {{ from: number, to: number, now: number }} seconds
   */
  draw(take, { from, to, now }) {
    const bars = take.barsBetween(from, to);
    const latest = take.pitchesBetween(now - 0.05, now);
    const moving = this.#follow(bars, latest);
    this.#from = from;
    this.#to = to;
    this.#clear();
    this.#drawGrid();
    this.#pen.beginPath();
    this.#pen.rect(GUTTER, 0, this.#width, this.#height - FOOT);
    this.#pen.clip();
    this.#drawBars(bars, take.end);
    this.#drawCurve(take.pitchesBetween(from, to));
    this.#drawCursor(now, latest.at(-1));
    return moving;
  }
}
