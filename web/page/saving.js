// A take as files: its pitch as CSV, and its notes as MIDI.
import { keyOf, nameOf } from "../src/index.js";
import { clamp } from "./view.js";

/** @import { Take } from "./take.js" */

const TICKS_A_BEAT = 480;
const MICROSECONDS_A_BEAT = 500_000;
const [NOTE_OFF, NOTE_ON, META] = [0x80, 0x90, 0xff];
const [TEMPO, TIME_SIGNATURE, END_OF_TRACK] = [0x51, 0x58, 0x2f];
const USUAL_RELEASE = 64;

/**
 * The columns of `frcn track --notes`.
 * @param {Take} take
 * @param {number} a4
 */
export function csvOf(take, a4) {
  const rows = take.pitches.map(({ time, frequency, confidence, voiced }) => {
    const key = keyOf(frequency, a4);
    const cents = (100 * (key - Math.round(key))).toFixed(1);
    return `${time.toFixed(3)},${frequency.toFixed(3)},${confidence.toFixed(4)},${+voiced},${nameOf(key)},${cents}\n`;
  });
  return new Blob(["time,frequency,confidence,voiced,note,cents\n", rows.join("")], { type: "text/csv" });
}

/**
 * @param {number} value
 * @param {number} count
 */
function bigEndian(value, count) {
  return Array.from({ length: count }, (_, i) => (value >>> (8 * (count - 1 - i))) & 0xff);
}

/**
 * Seven bits a byte, with the top bit set in all but the last.
 * @param {number} value
 */
function variableLength(value) {
  const bytes = [value & 0x7f];
  for (let rest = value >>> 7; rest; rest >>>= 7) {
    bytes.unshift(0x80 | (rest & 0x7f));
  }
  return bytes;
}

/**
 * @param {string} type
 * @param {number[]} bytes
 */
function chunk(type, bytes) {
  return [type, Uint8Array.from(bigEndian(bytes.length, 4)), Uint8Array.from(bytes)];
}

/**
 * A standard MIDI file of one track, in 4/4 at 120 beats a minute, whose notes keep their times in the take.
 * @param {Take} take
 * @param {number} a4
 */
export function midiOf(take, a4) {
  /** @type {number[]} */
  const track = [];
  let now = 0;
  /**
   * @param {number} seconds
   * @param {number[]} message
   */
  const add = (seconds, message, fewestTicks = 0) => {
    const ticks = Math.max(
      Math.round((1e6 * seconds * TICKS_A_BEAT) / MICROSECONDS_A_BEAT) - now,
      fewestTicks,
    );
    track.push(...variableLength(ticks), ...message);
    now += ticks;
  };
  add(0, [META, TIME_SIGNATURE, 4, 4, 2, 24, 8]);
  add(0, [META, TEMPO, 3, ...bigEndian(MICROSECONDS_A_BEAT, 3)]);
  for (const { onset, offset, frequency, velocity } of take.bars) {
    const key = clamp(Math.round(keyOf(frequency, a4)), 0, 127);
    add(onset, [NOTE_ON, key, velocity]);
    add(offset, [NOTE_OFF, key, USUAL_RELEASE], 1);
  }
  add(take.end, [META, END_OF_TRACK, 0]);
  const [format, tracks] = [0, 1];
  const header = [format, tracks, TICKS_A_BEAT].flatMap((field) => bigEndian(field, 2));
  return new Blob([...chunk("MThd", header), ...chunk("MTrk", track)], { type: "audio/midi" });
}

/**
 * @param {Take} take
 * @param {Blob} content
 * @param {string} suffix
 */
export function save(take, content, suffix) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = (take.file?.name.replace(/(.)\.[^.]*$/, "$1") ?? "microphone") + suffix;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000); // a browser may ask its user first
}
