// The tuner: a needle, the note's name and its numbers.
import { keyOf, nameOf } from "../src/index.js";
import { byId, setText } from "./elements.js";

/** @import { Pitch } from "../src/index.js" */

const IN_TUNE_CENTS = 5;
const SPOKEN_EVERY_MS = 1500;
let spokenAt = 0;

/**
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 */
function addToScale(name, attributes) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) {
    shape.setAttribute(attribute, String(value));
  }
  return byId("ticks", SVGElement).appendChild(shape);
}

/**
 * @param {number} value
 * @param {number} places
 */
function signed(value, places) {
  const size = Math.abs(value).toFixed(places);
  return Number(size) ? (value < 0 ? "−" : "+") + size : size;
}

/** A degree is a cent. */
export function drawScale() {
  for (let cents = -50; cents <= 50; cents += 2) {
    const major = cents % 10 === 0;
    const transform = `rotate(${cents})`;
    addToScale("line", { y1: -144, y2: major ? -130 : -137, class: major ? "major" : "", transform });
    if (major) {
      addToScale("text", { y: -152, transform }).textContent = signed(cents, 0);
    }
  }
}

/**
 * Shows the median of the latest frames. In silence the last reading stays, dimmed.
 * @param {Pitch[]} latest
 */
export function showReading(latest) {
  const dial = byId("dial", HTMLElement);
  const voiced = latest.filter((pitch) => pitch.voiced).sort((a, b) => a.frequency - b.frequency);
  if (2 * voiced.length <= latest.length) {
    dial.dataset.state = "silent";
    setText("advice", "Play or sing a note");
    return;
  }
  const { frequency, confidence } = voiced[voiced.length >> 1];
  const key = keyOf(frequency);
  const cents = 100 * (key - Math.round(key));
  const inTune = Math.abs(cents) <= IN_TUNE_CENTS;
  const advice = inTune ? "In tune" : cents < 0 ? "Flat" : "Sharp";
  const name = nameOf(key).replace("#", "♯");
  dial.dataset.state = inTune ? "true" : "off";
  byId("needle", SVGElement).style.rotate = `${cents}deg`;
  setText("letter", name.slice(0, -1));
  setText("octave", name.slice(-1));
  setText("advice", advice);
  setText("cents", signed(cents, 1));
  setText("hz", frequency.toFixed(2));
  setText("confidence", `${Math.round(100 * confidence)}%`);
  if (performance.now() - spokenAt > SPOKEN_EVERY_MS) {
    spokenAt = performance.now();
    setText(
      "spoken",
      `${name}, ${inTune ? "" : `${Math.abs(cents).toFixed(0)} cents `}${advice.toLowerCase()}`,
    );
  }
}
