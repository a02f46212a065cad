// The view on show, and the sound that is kept in step with its cursor.
import { byId, clock, setText } from "./elements.js";

/** @import { View } from "./view.js" */

export class Player {
  #audio = byId("player", HTMLAudioElement);
  #button = byId("play", HTMLButtonElement);
  #changed;

  /**
   * @param {View} view
   * @param {() => void} changed
   */
  constructor(view, changed) {
    this.view = view;
    this.#changed = changed;
    // A keyboard's media keys and a phone's lock screen work the element directly.
    const adopt = () => this.seek(this.#audio.currentTime, false);
    this.#audio.addEventListener("pause", adopt);
    this.#audio.addEventListener("seeking", () => {
      if (Math.abs(this.#audio.currentTime - this.view.cursor) > 0.003) {
        adopt();
      }
    });
    this.#audio.addEventListener("play", changed);
  }

  get playing() {
    return !this.#audio.paused;
  }

  /** @param {View} view */
  show(view) {
    this.view = view;
    URL.revokeObjectURL(this.#audio.src);
    if (view.take.sound) {
      this.#audio.src = URL.createObjectURL(view.take.sound);
      this.#audio.currentTime = view.cursor;
    } else {
      this.#audio.removeAttribute("src");
      this.#audio.load();
    }
    this.#changed();
  }

  /** @param {number} time */
  seek(time, withSound = true) {
    this.view.seek(time);
    if (withSound && this.view.take.sound) {
      this.#audio.currentTime = this.view.cursor;
    }
    this.#changed();
  }

  pause() {
    if (this.playing) {
      this.#audio.pause();
      this.seek(this.#audio.currentTime);
    }
  }

  async toggle() {
    if (this.playing) {
      this.pause();
      return;
    }
    this.seek(this.view.cursor < this.view.take.end ? this.view.cursor : 0);
    try {
      await this.#audio.play();
    } catch (error) {
      // A pause that comes before the sound has begun is no failure.
      if (/** @type {Error} */ (error).name !== "AbortError") {
        setText("problem", `This browser cannot play the sound (${error}). The curve can still be read.`);
      }
    }
  }

  /** Before each drawing. */
  update() {
    const { view } = this;
    if (this.playing) {
      view.advance(Math.min(this.#audio.currentTime, view.take.end));
    }
    this.#button.hidden = !view.take.sound;
    setText("play", this.playing ? "Pause" : "Play");
    // Some models have two frames in a hundredth of a second.
    const [before, last] = view.take.pitches.slice(-2);
    const places = last && last.time - before.time < 0.009 ? 3 : 2;
    setText("time", clock(view.cursor, places));
    setText("length", clock(view.take.end, places));
  }
}
