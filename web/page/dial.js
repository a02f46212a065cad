// The tuner: a needle, the note's name and its numbers.
import { keyOf, nameOf } from "../src/index.js";
import { byId, setText } from "./elements.js";
import { steadyPitch, support } from "./reading.js";

/** @import { Pitch } from "../src/index.js" */
/** @import { Take } from "./take.js" */

const IN_TUNE_CENTS = 5;
const LEAST_SUPPORT = 0.25; // about 30 ms
const HELD_SECONDS = 2;
const SPOKEN_EVERY_MS = 1500;
let spokenAt = 0;
/** @type {{ take: Take, model: string, pitch: Pitch } | undefined} */
let lastHeard;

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

/** @param {string} advice */
export function showNothing(advice) {
  lastHeard = undefined;
  byId("dial", HTMLElement).dataset.state = "silent";
  byId("needle", SVGElement).style.rotate = "0deg";
  for (const id of ["letter", "cents", "hz", "confidence"]) {
    setText(id, "–");
  }
  setText("octave", "");
  setText("advice", advice);
}

/**
 * @param {Pitch} pitch
 * @param {number} a4
 * @param {string} [doubt] shown in place of advice, and dims the dial
 * @returns {string} the reading in words
 */
function showPitch({ frequency, confidence }, a4, doubt) {
  const key = keyOf(frequency, a4);
  const cents = 100 * (key - Math.round(key));
  const inTune = Math.abs(cents) <= IN_TUNE_CENTS;
  const advice = doubt ?? (inTune ? "In tune" : cents < 0 ? "Flat" : "Sharp");
  const name = nameOf(key).replace("#", "♯");
  const [letter, octave] = name.split(/(-?\d+)/);
  byId("dial", HTMLElement).dataset.state = doubt ? "silent" : inTune ? "true" : "off";
  byId("needle", SVGElement).style.rotate = `${cents}deg`;
  setText("letter", letter);
  setText("octave", octave);
  setText("advice", advice);
  setText("cents", signed(cents, 1));
  setText("hz", frequency.toFixed(2));
  setText("confidence", `${Math.round(100 * confidence)}%`);
  return `${name}, ${inTune || doubt ? "" : `${Math.abs(cents).toFixed(0)} cents `}${advice.toLowerCase()}`;
}

/**
 * One frame, as it is.
 * @param {Take} take
 * @param {Pitch} frame
 * @param {number} a4
 */
export function showFrame(take, frame, a4) {
  lastHeard = undefined;
  if (frame.voiced) {
    setText(
      "spoken",
      showPitch(frame, a4, support(take, frame) < LEAST_SUPPORT ? "Too brief to trust" : undefined),
    );
  } else {
    showNothing("No pitch here");
    setText("spoken", "No pitch");
  }
}

/**
 * The steadied pitch of sound that is running. The microphone's last reading stays for a moment, dimmed.
 * @param {Take} take
 * @param {number} time
 * @param {number} a4
 */
export function showRunning(take, time, a4) {
  const pitch = steadyPitch(take, time);
  const waiting = take.file ? "No pitch here" : "Play or sing a note";
  if (pitch) {
    const words = showPitch(pitch, a4);
    lastHeard = take.file ? undefined : { take, model: take.model, pitch };
    if (performance.now() - spokenAt > SPOKEN_EVERY_MS) {
      spokenAt = performance.now();
      setText("spoken", words);
    }
  } else if (
    lastHeard?.take === take &&
    lastHeard.model === take.model &&
    time - lastHeard.pitch.time < HELD_SECONDS
  ) {
    showPitch(lastHeard.pitch, a4, waiting);
  } else {
    showNothing(waiting);
  }
}
