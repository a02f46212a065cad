const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/** @type {typeof import("./index.js").keyOf} */
export function keyOf(frequency, a4 = 440) {
  return 69 + 12 * Math.log2(frequency / a4);
}

/** @type {typeof import("./index.js").nameOf} */
export function nameOf(key) {
  const nearest = Math.round(key);
  const octave = Math.floor(nearest / 12);
  return `${NAMES[nearest - 12 * octave]}${octave - 1}`;
}
