// The installed package in somebody else's page, which PLAIN serves with no headers and ISOLATED with them.
import assert from "node:assert/strict";
import { after, test } from "node:test";

import { launch, plucks } from "./support.js";

const browser = await launch();
after(() => browser.close());

async function inWorkletAndDirectly([entry, numbers]) {
  const { createPitchNode, track } = await import(entry);
  const samples = Float32Array.from(numbers);
  const context = new OfflineAudioContext(1, samples.length, 44100);
  const buffer = new AudioBuffer({ length: samples.length, sampleRate: 44100 });
  buffer.copyToChannel(samples, 0);
  const source = new AudioBufferSourceNode(context, { buffer });
  const heard = { pitches: [], events: [] };
  const node = await createPitchNode(context, {
    model: "pico",
    a4: 415,
    onPitch: (pitch) => heard.pitches.push(pitch),
    onNoteEvent: (event) => heard.events.push(event),
  });
  source.connect(node);
  source.start();
  await context.startRendering();
  await node.close();
  return {
    heard,
    direct: await track(samples, 44100, { model: "pico", a4: 415 }),
    isolated: crossOriginIsolated,
  };
}

for (const [name, entry] of [
  ["PLAIN", "/node_modules/frcn/src/index.js"],
  ["ISOLATED", "/src/index.js"],
]) {
  test(`the worklet gives what the tracker gives, in the ${name} page`, async () => {
    const page = await browser.newPage();
    await page.goto(process.env[name]);
    const cutWhileSounding = [...plucks([57, 64, 60], 44100).subarray(0, 128 * 360)];
    const { heard, direct, isolated } = await page.evaluate(inWorkletAndDirectly, [entry, cutWhileSounding]);
    assert.equal(isolated, name === "ISOLATED");
    assert.equal(direct.notes.length, 3);
    assert.deepEqual(heard, { pitches: direct.pitches, events: direct.events });
  });
}
