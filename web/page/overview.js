// The whole take in small, with the stretch that the curve shows.
import { colour, freshPen } from "./elements.js";
import { trustedPitches } from "./reading.js";

/** @import { Take } from "./take.js" */
/** @import { View } from "./view.js" */

const DOTS = 3000;
const FEWEST_OCTAVES = 1;

/** @type {WeakMap<Take, { time: number, height: number }[]>} */
const outlines = new WeakMap();

/**
 * Heights are from 0 to 1.
 * @param {Take} take one that has ended
 */
function outlineOf(take) {
  const pitches = trustedPitches(take, -1, take.end, DOTS);
  const octaves = pitches.map((pitch) => Math.log2(pitch.frequency));
  const lowest = Math.min(...octaves);
  const highest = Math.max(...octaves);
  const range = Math.max(highest - lowest, FEWEST_OCTAVES);
  return pitches.map(({ time }, i) => ({
    time,
    height: 0.5 + (octaves[i] - (lowest + highest) / 2) / range,
  }));
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {View} view
 */
export function drawOverview(canvas, { take, from, to, cursor }) {
  const outline = outlines.get(take) ?? outlineOf(take);
  outlines.set(take, outline);
  const pen = freshPen(canvas);
  const { clientWidth: width, clientHeight: height } = canvas;
  const x = (/** @type {number} */ time) => ((width - 2) * (time - take.start)) / (take.end - take.start);
  pen.fillStyle = `${colour("note")}50`;
  pen.fillRect(x(from), 0, Math.max(x(to) - x(from) + 2, 4), height);
  pen.fillStyle = colour("true");
  for (const dot of outline) {
    pen.fillRect(x(dot.time), 5 + (height - 11) * (1 - dot.height), 1.5, 1.5);
  }
  pen.fillStyle = colour("text");
  pen.fillRect(x(cursor), 0, 2, height);
}
