// The little of sound files' formats that the browser does not handle for the page.

const HEAD_BYTES = 65536;
const MPEG_1_RATES = [44100, 48000, 32000];

/**
 * The rate of an MP3 file's first frame, which may follow a tag.
 * @param {File} file
 * @param {number} at
 */
async function mpegRate(file, at) {
  const [sync, kind, rates] = new Uint8Array(await file.slice(at, at + 3).arrayBuffer());
  const isLayer3 = sync === 0xff && (kind & 0xe6) === 0xe2;
  const divisor = [4, NaN, 2, 1][(kind >> 3) & 3]; // by version: 2.5, none, 2 and 1
  return isLayer3 ? MPEG_1_RATES[(rates >> 2) & 3] / divisor : undefined;
}

/**
 * What a WAV, FLAC or MP3 file states about itself. The browser's decoder tells neither.
 * @param {File} file
 * @returns {Promise<{ rate?: number, empty?: boolean }>}
 */
export async function statedBy(file) {
  const head = new DataView(await file.slice(0, HEAD_BYTES).arrayBuffer());
  const tag = (/** @type {number} */ at) =>
    String.fromCharCode(...new Uint8Array(head.buffer.slice(at, at + 4)));
  if (tag(0) === "fLaC" && head.byteLength >= 26) {
    return { rate: head.getUint32(18) >>> 12, empty: head.getUint32(22) === 0 };
  }
  if (tag(8) !== "WAVE") {
    const tagged = tag(0).startsWith("ID3") && head.byteLength >= 10;
    const tagBytes = tagged
      ? 10 + new Uint8Array(head.buffer, 6, 4).reduce((sum, byte) => 128 * sum + byte)
      : 0;
    return { rate: await mpegRate(file, tagBytes), empty: file.size === 0 };
  }
  let rate;
  for (let at = 12; at + 8 <= head.byteLength;) {
    const size = head.getUint32(at + 4, true);
    if (tag(at) === "data") {
      return { rate, empty: size === 0 || at + 8 === file.size };
    }
    if (tag(at) === "fmt " && at + 16 <= head.byteLength) {
      rate = head.getUint32(at + 12, true);
    }
    at += 8 + size + (size % 2);
  }
  return { rate };
}

/**
 * @param {Blob} samples one channel of 16 bits
 * @param {number} rate
 */
export function asWave(samples, rate) {
  const FORMAT_BYTES = 16;
  const [PCM, CHANNELS, BYTES] = [1, 1, 2];
  const format = [
    Uint16Array.of(PCM, CHANNELS),
    Uint32Array.of(rate, BYTES * rate),
    Uint16Array.of(BYTES, 8 * BYTES),
  ];
  const chunks = new Blob([
    "WAVEfmt ",
    Uint32Array.of(FORMAT_BYTES),
    ...format,
    "data",
    Uint32Array.of(samples.size),
    samples,
  ]);
  return new Blob(["RIFF", Uint32Array.of(chunks.size), chunks], { type: "audio/wav" });
}
