// Writes DIR/<stem>.f0.csv as frcn track does, for scoring: node bench/track.js TRACKER DIR FILE.wav...
import { readFileSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";

import wavefile from "wavefile";

import { trackerNamed } from "./trackers.js";

const [name, folder, ...files] = process.argv.slice(2);
if (!files.length) {
  console.error("usage: node bench/track.js MODEL|pitchy[:CLARITY] DIR FILE.wav...");
  process.exit(2);
}
for (const file of files) {
  const wave = new wavefile.WaveFile(readFileSync(file));
  const { sampleRate, numChannels } = /** @type {{ sampleRate: number, numChannels: number }} */ (wave.fmt);
  if (numChannels !== 1) {
    throw new Error(`${file} has ${numChannels} channels, not one`);
  }
  if (wave.bitDepth !== "32f") {
    wave.toBitDepth("32f");
  }
  const run = await trackerNamed(name, sampleRate);
  const rows = run(Float32Array.from(wave.getSamples())).map(
    (pitch) => `${pitch.time},${pitch.frequency},${pitch.confidence},${Number(pitch.voiced)}\n`,
  );
  writeFileSync(
    join(folder, `${parse(file).name}.f0.csv`),
    `time,frequency,confidence,voiced\n${rows.join("")}`,
  );
}
