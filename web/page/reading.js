// Which frames to trust, and what the needle shows while sound runs.

/** @import { Pitch } from "../src/index.js" */
/** @import { Take } from "./take.js" */

const NEAR_SECONDS = 0.055; // on each side of a frame
const FEWEST_NEAR = 5; // frames, at the ends of a take
const NEAR_CENTS = 200;
const STEADY_CENTS = 15;
const STEADY_SECONDS = 1;
const BREAK_SECONDS = 0.035;

/**
 * @param {Pitch} pitch
 * @param {{ frequency: number }} other
 */
export function centsBetween(pitch, other) {
  return Math.abs(1200 * Math.log2(pitch.frequency / other.frequency));
}

/**
 * The share of the frames around this one that agree with it: about 0.1 if it stands alone, 0 if unvoiced.
 * @param {Take} take
 * @param {Pitch} pitch
 */
export function support(take, pitch) {
  if (!pitch.voiced) {
    return 0;
  }
  const near = take.pitchesBetween(pitch.time - NEAR_SECONDS, pitch.time + NEAR_SECONDS);
  const agreeing = near.filter((other) => other.voiced && centsBetween(other, pitch) < NEAR_CENTS);
  return agreeing.length / Math.max(near.length, FEWEST_NEAR);
}

/**
 * Up to about `most` frames, spread evenly, without the unvoiced and the doubtful.
 * @param {Take} take
 * @param {number} from
 * @param {number} to
 * @param {number} most
 */
export function trustedPitches(take, from, to, most) {
  const first = take.countUpTo(from);
  const end = take.countUpTo(to);
  // A stride that seldom changes picks the same frames as the view moves.
  const stride = 2 ** Math.max(0, Math.ceil(Math.log2((end - first) / most)));
  const trusted = [];
  for (let index = stride * Math.ceil(first / stride); index < end; index += stride) {
    if (support(take, take.pitches[index]) > 0.5) {
      trusted.push(take.pitches[index]);
    }
  }
  return trusted;
}

/**
 * The median of the frames around `time`, averaged with those before and after for as long as they stay close.
 * So a new note shows at once, and the wobble of a held one does not.
 * @param {Take} take
 * @param {number} time
 * @returns {Pitch | undefined} nothing unless most frames there are voiced
 */
export function steadyPitch(take, time) {
  const middle = Math.min(time, take.end - NEAR_SECONDS);
  const near = take.pitchesBetween(middle - NEAR_SECONDS, middle + NEAR_SECONDS);
  const voiced = near.filter((pitch) => pitch.voiced).sort((a, b) => a.frequency - b.frequency);
  if (2 * voiced.length <= Math.max(near.length, FEWEST_NEAR)) {
    return undefined;
  }
  const median = voiced[voiced.length >> 1];
  const earlier = take.pitchesBetween(median.time - STEADY_SECONDS, median.time).reverse();
  const later = take.pitchesBetween(median.time, median.time + STEADY_SECONDS);
  let sum = 0;
  let weights = 0;
  for (const side of [earlier, later]) {
    let lastClose = median.time;
    for (const pitch of side) {
      if (Math.abs(pitch.time - lastClose) > BREAK_SECONDS) {
        break;
      }
      if (pitch.voiced && centsBetween(pitch, median) < STEADY_CENTS) {
        const weight = 1 + Math.cos((Math.PI * (pitch.time - middle)) / STEADY_SECONDS);
        sum += weight * pitch.frequency;
        weights += weight;
        lastClose = pitch.time;
      }
    }
  }
  return { ...median, frequency: sum / weights };
}
