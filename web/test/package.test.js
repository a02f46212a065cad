import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { installed, plucks } from "./support.js";

const { createTracker, keyOf, nameOf, track } = await import(installed());
const KEYS = [57, 57, 64, 60];

/** Node has no such class. */
function audioBuffer(channels, sampleRate) {
  const { length } = channels[0];
  return { sampleRate, length, numberOfChannels: channels.length, getChannelData: (i) => channels[i] };
}

for (const [model, rate] of [
  [undefined, 44100],
  ["frcn", 16000],
  ["nano", 96000],
  ["pico", 176400],
  ["pico", 192000],
  ["pico", 384000],
  ["pico", 8000],
  ["live", 48000],
]) {
  test(`${model ?? "the default"} finds the notes at ${rate} Hz`, async () => {
    const { notes, pitches } = await track(plucks(KEYS, rate), rate, { model });
    assert.deepEqual(
      notes.map((note) => note.note),
      ["A3", "A3", "E4", "C4"],
    );
    notes.forEach((note, i) => assert.ok(Math.abs(note.onset - 0.25 - 0.3 * i) < 0.04, `${note.onset}`));
    assert.equal(pitches.length, model === "live" ? 340 : 170);
  });
}

test("blocks of any size, and a second stream, give the results of the whole", async () => {
  const samples = plucks(KEYS, 44100);
  const whole = await track(samples, 44100, { model: "pico" });
  const tracker = await createTracker(44100, { model: "pico" });
  for (const size of [77, 5000]) {
    const parts = [];
    for (let first = 0; first < samples.length; first += size) {
      parts.push(tracker.push(samples.subarray(first, first + size)));
    }
    parts.push(tracker.flush());
    assert.deepEqual(
      parts.flatMap((part) => part.pitches),
      whole.pitches,
    );
    assert.deepEqual(
      parts.flatMap((part) => part.events),
      whole.events,
    );
  }
});

test("integers and plain arrays have their own full scale, and a model may be bytes", async () => {
  const floats = plucks(KEYS, 16000);
  const model = readFileSync(new URL("../models/pico.wasm", installed()));
  const velocities = async (samples) =>
    (await track(samples, 16000, { model })).notes.map((note) => note.velocity);
  const expected = await velocities(floats);
  assert.equal(expected.length, KEYS.length);
  assert.deepEqual(await velocities(Int16Array.from(floats, (x) => Math.round(32768 * x))), expected);
  assert.deepEqual(await velocities([...floats]), expected);
});

test("a flush ends the sounding note, with a message for MIDI", async () => {
  const { events } = await track(plucks([69], 16000).subarray(0, 8000), 16000, { model: "pico" });
  assert.deepEqual(events[0].message, [0x90, 69, events[0].velocity]);
  assert.deepEqual(events.at(-1).message, [0x80, 69, 64]);
});

test("options reach the library", async () => {
  const voiced = async (options) =>
    (await track(plucks([57], 16000), 16000, { model: "pico", ...options })).pitches.filter((p) => p.voiced);
  assert.ok((await voiced({})).length > 20);
  assert.equal((await voiced({ silence: -5 })).length, 0);
  assert.ok((await voiced({ fmin: 300 })).every((pitch) => pitch.frequency >= 300));
});

test("an AudioBuffer is the mean of its channels, or the loudest if they cancel", async () => {
  const samples = plucks(KEYS, 16000);
  const options = { model: "pico" };
  const expected = await track(samples, 16000, options);
  const scaled = (gain) => samples.map((sample) => gain * sample);
  for (const gains of [[1], [2, 0], [1, -0.99], [...Array(31).fill(0), 32]]) {
    const sound = audioBuffer(gains.map(scaled), 16000);
    assert.deepEqual(await track(sound, options), expected);
    assert.deepEqual(await track(sound, 16000, options), expected);
  }
  const tracker = await createTracker(16000, options);
  const { pitches } = tracker.push(audioBuffer([0, 2].map(scaled), 16000));
  assert.deepEqual(pitches.concat(tracker.flush().pitches), expected.pitches);
});

test("a4 gives the key that is named and the key that is sent, and an odd one a warning", async (context) => {
  const warn = context.mock.method(console, "warn", () => {});
  const { notes, events } = await track(plucks([68], 16000), 16000, { model: "pico", a4: 415 });
  assert.deepEqual([notes[0].note, notes[0].midi, events[0].key, events[0].message[1]], ["A4", 69, 69, 69]);
  assert.ok(Math.abs(events.at(-1).bend) < 0.1);
  assert.equal(warn.mock.callCount(), 0);
  await createTracker(16000, { model: "pico", a4: 220 });
  assert.match(warn.mock.calls[0].arguments[0], /220 Hz.*300 to 600/);
});

test("bad input is refused with its cause", async () => {
  const silence = new Float32Array(100);
  for (const [samples, rate, options, cause] of [
    [silence, 384001, {}, /rate must be/],
    [silence, 44100.5, {}, /rate must be/],
    [silence, undefined, {}, /rate must be a number/],
    [silence, 16000, { lag: -1 }, /lag must be/],
    [silence, 16000, { lag: 999 }, /lag must be/],
    [silence, 16000, { fmin: 500, fmax: 100 }, /fmin to fmax/],
    [silence, 16000, { threshold: 2 }, /threshold must be/],
    [silence, 16000, { silence: 40 }, /silence must be/],
    [silence, 16000, { a4: 1e-320 }, /a4 must be from 55 to 3520/],
    [silence, 16000, { a4: NaN }, /a4 must be from 55 to 3520/],
    [silence, 16000, { a4: "440" }, /a4 must be a number/],
    [audioBuffer([silence], 48000), 16000, {}, /the AudioBuffer's is 48000/],
    [silence, 16000, { treshold: 0.5 }, /no option treshold/],
    [silence, 16000, { model: "huge" }, /cannot load the model huge/],
    [Buffer.alloc(100), 16000, {}, /not this Uint8Array/],
    [[silence, silence], 16000, {}, /one channel/],
  ]) {
    await assert.rejects(track(samples, rate, { model: "pico", ...options }), cause);
  }
});

test("keys and names", () => {
  assert.deepEqual(
    [keyOf(880), keyOf(415, 415), nameOf(60), nameOf(58.6), nameOf(1)],
    [81, 69, "C4", "B3", "C#-1"],
  );
});
