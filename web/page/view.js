// A take, with the cursor in it and the stretch of it that is drawn. All are in seconds.
import { keyOf } from "../src/index.js";
import { centsBetween } from "./reading.js";

/** @import { Take } from "./take.js" */

const NARROWEST = 0.25;
const WIDEST = 120; // beyond it, the overview shows as much
const REACHED_CENTS = 25;
const MARGIN = 0.1; // of the span, between a revealed cursor and the edge

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

export class View {
  cursor = 0;
  from = 0;

  /**
   * @param {Take} take
   * @param {number} span
   */
  constructor(take, span) {
    this.take = take;
    this.span = span;
  }

  get to() {
    return this.from + this.span;
  }

  get showsAll() {
    return this.from <= this.take.start && this.to >= this.take.end;
  }

  get showsCursor() {
    return this.cursor >= this.from && this.cursor <= this.to;
  }

  /** @param {number} from */
  scrollTo(from) {
    this.from = clamp(from, this.take.start, this.take.end - this.span);
  }

  /**
   * @param {number} factor above 1 to zoom in
   * @param {number} about the time that stays in place
   */
  zoom(factor, about) {
    const before = this.span;
    const all = Math.max(this.take.end - this.take.start, before);
    this.span = clamp(before / factor, NARROWEST, Math.min(all, WIDEST));
    this.scrollTo(about - ((about - this.from) * this.span) / before);
  }

  /**
   * Moves the cursor to the nearest frame, and scrolls to it if it is out of sight.
   * @param {number} time
   */
  seek(time) {
    this.cursor = this.take.frameAt(time)?.time ?? 0;
    if (!this.showsCursor) {
      this.scrollTo(this.cursor - this.span * (this.cursor < this.from ? MARGIN : 1 - MARGIN));
    }
  }

  /**
   * Follows the player, turning the page at the edge. A user who has scrolled away is left there.
   * @param {number} time
   */
  advance(time) {
    const wasShown = this.showsCursor;
    this.cursor = time;
    if (wasShown && !this.showsCursor) {
      this.scrollTo(time - MARGIN * this.span);
    }
  }

  /** Follows the microphone, which scrolls in from the right. */
  followEnd() {
    this.cursor = this.take.end;
    this.from = this.cursor - (1 - MARGIN) * this.span;
  }

  /**
   * Where the next or the previous note reaches its pitch; its very onset may be a consonant or a scoop.
   * @param {number} direction 1 or -1
   * @param {number} a4
   */
  noteFromCursor(direction, a4) {
    const key = (/** @type {{ frequency: number }} */ { frequency }) => Math.round(keyOf(frequency, a4));
    const { take, cursor } = this;
    for (const bar of direction > 0
      ? take.barsBetween(cursor, Infinity)
      : take.barsBetween(-1, cursor).reverse()) {
      const frames = take.pitchesBetween(bar.onset - 1e-6, bar.offset - 1e-6);
      const reached = frames.find(
        (pitch) => pitch.voiced && key(pitch) === key(bar) && centsBetween(pitch, bar) < REACHED_CENTS,
      );
      const time = (reached ?? frames[0])?.time;
      if (direction * (time - cursor) > 0) {
        return time;
      }
    }
    return cursor;
  }
}
