// The little of sound files' formats that the browser does not handle for the page.

const HEAD_BYTES = 65536;

/**
 * What a WAV or FLAC file states about itself. The browser's decoder tells neither.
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
  let rate;
  for (let at = 12; tag(8) === "WAVE" && at + 8 <= head.byteLength;) {
    const size = head.getUint32(at + 4, true);
    if (tag(at) === "data") {
      return { rate, empty: size === 0 || at + 8 === file.size };
    }
    if (tag(at) === "fmt " && at + 16 <= head.byteLength) {
      rate = head.getUint32(at + 12, true);
    }
    at += 8 + size + (size % 2);
  }
  return { rate, empty: file.size === 0 };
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
