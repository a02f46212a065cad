// From what a caller has, an array or an AudioBuffer, to one channel of floats.

/** @import { Samples } from "./index.js" */

const CANCELLED = 0.1; // the power of the channels' sum, as a share of the loudest one's
const WEIGHED_SAMPLES = 2 ** 18;

/**
 * By its method, since Node and Workers lack the class, and libraries have their own.
 * @param {Samples | AudioBuffer} samples
 * @returns {samples is AudioBuffer}
 */
export function isAudioBuffer(samples) {
  return typeof Object(samples).getChannelData === "function";
}

/**
 * @param {Samples | AudioBuffer} samples
 * @param {number} rate
 * @returns {{ channels: Samples[], scale: number }} with the factor that brings their full scale to 1
 */
export function channelsOf(samples, rate) {
  if (isAudioBuffer(samples)) {
    if (samples.sampleRate !== rate) {
      throw new RangeError(`rate is ${rate}, but the AudioBuffer's is ${samples.sampleRate}`);
    }
    const channels = Array.from({ length: samples.numberOfChannels }, (_, i) => samples.getChannelData(i));
    return { channels, scale: 1 };
  }
  const type = Object.prototype.toString.call(samples).slice("[object ".length, -1);
  if (type === "Int16Array") {
    return { channels: [samples], scale: 1 / 32768 };
  }
  const numbers = Array.isArray(samples) && samples.every((sample) => typeof sample === "number");
  if (numbers || type === "Float32Array" || type === "Float64Array") {
    return { channels: [samples], scale: 1 };
  }
  // Bytes, other integers and lists of channels would all be misread without a sound.
  throw new TypeError(
    `samples must be one channel of floats, an Int16Array or an AudioBuffer, not this ${type}`,
  );
}

/**
 * Writes the mean of the channels from sample `first` on, as far as `mean` has room.
 * @param {Samples[]} channels
 * @param {number} scale
 * @param {number} first
 * @param {Float32Array} mean
 * @returns {number} how many it wrote
 */
export function mix(channels, scale, first, mean) {
  const count = Math.min(mean.length, channels[0].length - first);
  const gain = scale / channels.length;
  mean.fill(0, 0, count);
  for (const channel of channels) {
    for (let i = 0; i < count; i++) {
      mean[i] += gain * channel[first + i];
    }
  }
  return count;
}

/**
 * The loudest channel, if the channels cancel in their mean, as when one is wired the wrong way round.
 * @param {AudioBuffer} sound
 */
export function channelToTakeAlone(sound) {
  const { channels } = channelsOf(sound, sound.sampleRate);
  const powers = channels.map(() => 0);
  let together = 0;
  for (let i = 0; i < sound.length; i += Math.ceil(sound.length / WEIGHED_SAMPLES)) {
    let sum = 0;
    for (let number = 0; number < channels.length; number++) {
      sum += channels[number][i];
      powers[number] += channels[number][i] ** 2;
    }
    together += sum ** 2;
  }
  const most = Math.max(...powers);
  return together < CANCELLED * most ? channels[powers.indexOf(most)] : undefined;
}
