// What the page makes of frames while sound runs. ROWS, if it is set, is frcn track's CSV of a ringing string.
import assert from "node:assert/strict";
import { test } from "node:test";

import { steadyPitch, trustedPitches } from "../page/reading.js";
import { Take } from "../page/take.js";
import { rowsOf } from "./pages.js";

const centsOf = (pitch) => 1200 * Math.log2(pitch.frequency / 110);

function takeOf(pitches) {
  return Object.assign(new Take("", ""), { pitches });
}

/** Frames whose cents from 110 Hz are a function of their number; unvoiced where it gives NaN. */
function framesOf(length, cents) {
  return Array.from({ length }, (_, i) => ({
    time: i / 100,
    frequency: 110 * 2 ** ((cents(i) || 0) / 1200),
    voiced: !Number.isNaN(cents(i)),
  }));
}

/** The needle at each frame, as the microphone gives them one by one, and as a file plays. */
function needles(frames) {
  const live = frames.map(({ time }, i) => steadyPitch(takeOf(frames.slice(0, i + 1)), time));
  return { live, playing: frames.map(({ time }) => steadyPitch(takeOf(frames), time)) };
}

/** The widest swing within a quarter of a second. */
function swing(pitches) {
  const cents = pitches.map(centsOf);
  return Math.max(
    ...cents
      .slice(25)
      .map((_, i) => Math.max(...cents.slice(i, i + 26)) - Math.min(...cents.slice(i, i + 26))),
  );
}

test("the needle is steady on a held note that wobbles", () => {
  const wobbling = framesOf(400, (i) => (i % 50 < 20 ? 8 : 0));
  const frames = process.env.ROWS ? rowsOf(process.env.ROWS).slice(0, 550) : wobbling;
  assert.ok(swing(frames.slice(170)) > 7.9);
  for (const needle of Object.values(needles(frames))) {
    assert.ok(swing(needle.slice(170)) < 2.5, `${swing(needle.slice(170))} cents`);
  }
});

test("a new pitch shows within 60 ms, or on time in a file, and a turn of the peg within a second", () => {
  for (const step of [20, 100]) {
    const { live, playing } = needles(framesOf(200, (i) => (i < 100 ? 0 : step)));
    assert.deepEqual([live[106], playing[99], playing[100]].map(centsOf).map(Math.round).map(Math.abs), [
      step,
      0,
      step,
    ]);
  }
  const { live } = needles(framesOf(200, (i) => (i < 100 ? 0 : 6)));
  assert.ok(centsOf(live[140]) > 3 && centsOf(live[199]) > 5.9);
});

test("a lone frame neither lights the dial nor sets the range", () => {
  for (const place of [0, 50, 99]) {
    const alone = framesOf(100, (i) => (i === place ? 0 : NaN));
    assert.ok(
      Object.values(needles(alone))
        .flat()
        .every((pitch) => pitch === undefined),
    );
    assert.deepEqual(trustedPitches(takeOf(alone), -1, 1, 1000), []);
    const leaping = takeOf(framesOf(100, (i) => (i === place ? 2400 : 0)));
    assert.deepEqual(trustedPitches(leaping, -1, 1, 1000).map(centsOf), Array(99).fill(0));
  }
});
