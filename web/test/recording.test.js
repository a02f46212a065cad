// A recording on the page, against the rows that frcn track gave for it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";

import { statedBy } from "../page/headers.js";
import { inFolder, rowsOf, withPage } from "./pages.js";
import { launch } from "./support.js";

const GUTTER = 44;
const rows = rowsOf(inFolder("song.csv"));
const browser = await launch();
after(() => browser.close());

function assertNear(found, expected, most) {
  assert.ok(Math.abs(found - expected) <= most, `${found} is not within ${most} of ${expected}`);
}

function assertShowsItsRow({ time, note, cents, hz, advice }) {
  const row = rows[Math.round(100 * time)];
  assertNear(time, row.time, 1e-6);
  if (row.voiced) {
    assertNear(1200 * Math.log2(hz / row.frequency), 0, 1);
    assert.ok(note === row.note || Math.abs(row.cents) > 49, `${note} for ${row.note} at ${time}`);
    assertNear(Math.abs(cents), Math.abs(row.cents), 1);
    assert.ok(advice !== "In tune" || Math.abs(row.cents) < 6);
  } else {
    assert.deepEqual([note, hz, cents], ["–", NaN, NaN]);
  }
}

/** Places on the curve by their share of its width, and the seconds that it spans, found by clicking. */
async function curveOf({ page, reading }) {
  const box = await page.locator("#roll").boundingBox();
  const at = (share) => [box.x + GUTTER + share * (box.width - GUTTER), box.y + box.height / 2];
  const timeAt = async (share) => {
    await page.mouse.click(...at(share));
    return (await reading()).time;
  };
  const span = async () => 2 * ((await timeAt(0.75)) - (await timeAt(0.25)));
  const drag = async (from, to) => {
    await page.mouse.move(...at(from));
    await page.mouse.down();
    await page.mouse.move(...at(to), { steps: 3 });
    await page.mouse.up();
  };
  return { at, timeAt, span, drag };
}

test("paused, the dial shows the frame at the cursor, and keys step by frame and by note", () =>
  withPage(browser, { viewport: { width: 800, height: 560 } }, async ({ page, open, reading, seek }) => {
    const press = (key) => page.keyboard.press(key).then(reading);
    await open("song.wav");
    for (let time = 0.013; time < 3; time += 0.11) {
      const shown = await seek(time);
      assertNear(shown.time, time, 0.005);
      assertShowsItsRow(shown);
    }
    await seek(0.76);
    for (let frame = 77; frame < 90; frame++) {
      const shown = await press("ArrowRight");
      assertNear(shown.time, frame / 100, 1e-6);
      assertShowsItsRow(shown);
    }
    assert.equal((await press("ArrowLeft")).time, 0.88);
    assert.equal((await press("Home")).time, 0);
    const names = [];
    for (const key of [
      "ArrowDown",
      "ArrowDown",
      "Shift+ArrowRight",
      "ArrowDown",
      "ArrowUp",
      "Shift+ArrowLeft",
    ]) {
      names.push((await press(key)).note);
    }
    assert.deepEqual(names, ["A3", "C4", "E4", "D4", "E4", "C4"]);
    assert.equal((await press("End")).time, rows.at(-1).time);
  }));

test("click, drag, wheel, pinch and the overview move through a WebM of no stated length", () =>
  withPage(browser, { viewport: { width: 390, height: 700 }, hasTouch: true }, async (helpers) => {
    const { page, open, reading } = helpers;
    await open("songs.webm");
    const { at, timeAt, span, drag } = await curveOf(helpers);
    assertNear(await timeAt(0.5), 2, 0.02);
    await drag(0.5, 0.75);
    assertNear((await reading()).time, 3, 0.02);
    await drag(0.55, 0.05);
    assertNear(await timeAt(0.5), 4, 0.03);
    await page.mouse.wheel(0, -250);
    await reading();
    assertNear(await timeAt(0.5), 4, 0.03);
    assertNear(await span(), 2, 0.05);
    await page.mouse.wheel(at(1)[0] - at(0)[0], 0);
    await reading();
    assertNear(await timeAt(0.5), 6, 0.05);

    const session = await page.context().newCDPSession(page);
    for (const [type, shares] of [
      ["touchStart", [0.3, 0.7]],
      ["touchMove", [0.1, 0.9]],
      ["touchEnd", []],
    ]) {
      const touchPoints = shares.map(at).map(([x, y], id) => ({ x, y, id }));
      await session.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
    await reading();
    assertNear(await span(), 1, 0.05);
    assertNear(await timeAt(0.5), 6, 0.1);

    const overview = await page.locator("#overview").boundingBox();
    await page.touchscreen.tap(overview.x + 0.8 * overview.width, overview.y + 10);
    const { time } = await reading();
    assertNear(time, 0.8 * 12, 0.15);
    const player = page.locator("#player");
    assertNear(await player.evaluate((audio) => audio.currentTime), time, 0.001);
    assertNear(await player.evaluate((audio) => audio.duration), 12, 0.1);
  }));

test("WAV, FLAC and MP3 files are decoded at their own rate, and others at the browser's", async () => {
  const rateOf = async (name) => (await statedBy(new File([readFileSync(inFolder(name))], name))).rate;
  const names = ["song.wav", "long.flac", "song.mp3", "songs.webm"];
  assert.deepEqual(await Promise.all(names.map(rateOf)), [44100, 8000, 22050, undefined]);
});

test("Space plays and pauses an open file, even after a click on a button", () =>
  withPage(browser, { viewport: { width: 390, height: 700 } }, async ({ page, open, shows, reading }) => {
    await open("songs.webm");
    const { status } = await reading();
    await Promise.all([page.waitForEvent("filechooser"), page.click("#open")]);
    // Looped, so that it is still playing however late the second press comes.
    await page.locator("#player").evaluate((audio) => (audio.loop = true));
    await page.keyboard.press("Space");
    await shows("play", "Pause");
    await shows("time", /[1-9]/);
    await page.keyboard.press("Space");
    await shows("play", "Play");
    assert.equal((await reading()).status, status);
  }));

test("the dial follows a change of model, A4 or file, and an earlier take comes back as it was left", () =>
  withPage(browser, {}, async ({ page, open, shows, reading, seek }) => {
    await open("song.wav");
    const first = await seek(0.6);
    await page.keyboard.press("m");
    await shows("status", "by live");
    await shows("model", "least delay");
    const second = await reading();
    assert.deepEqual([second.time, second.note, second.model], [0.6, "A3", "live"]);
    assert.notEqual(second.hz, first.hz);

    const setA4 = (hz) => page.fill("#a4", hz).then(() => page.press("#a4", "Enter"));
    await setA4("415");
    assert.equal((await reading()).note, "A#3");
    await setA4("1e-320");
    await shows("problem", "from 55 to 3520 Hz, so it stays at 415");
    await setA4("220");
    await shows("problem", "unusual");
    await setA4("440");

    await page.selectOption("#model", "pico");
    await shows("status", "by pico");
    await open("songs.webm");
    assert.deepEqual(await reading().then(({ time, note }) => [time, note]), [0, "–"]);
    await page.selectOption("#takes", "song.wav");
    assert.deepEqual(await reading(), first);
  }));

test("the pitch is saved as frcn track writes it, and the notes as MIDI", () =>
  withPage(browser, {}, async ({ page, open, saved }) => {
    await open("song.wav");
    const found = rowsOf(await saved("csv"));
    assert.deepEqual(Object.keys(found[0]), Object.keys(rows[0]));
    assert.equal(found.length, rows.length);
    found.forEach((row, i) => {
      assert.deepEqual([row.time, row.voiced], [rows[i].time, rows[i].voiced]);
      if (row.voiced) {
        assertShowsItsRow({ ...row, hz: row.frequency });
      }
    });
    await page.fill("#a4", "415");
    await saved("midi"); // which tests/test_web.py reads
  }));

for (const [width, height] of [
  [320, 568],
  [568, 320],
  [390, 664],
  [844, 340],
]) {
  test(`the reading, the curve and the player fit ${width} by ${height}`, () =>
    withPage(browser, { viewport: { width, height }, isMobile: true }, async ({ page, open }) => {
      await open("song.wav");
      await open(`${"a very long name ".repeat(8)}.wav`);
      for (const id of [
        "listen",
        "a4",
        "needle",
        "letter",
        "cents",
        "midi",
        "roll",
        "play",
        "time",
        "overview",
      ]) {
        const box = await page.locator(`#${id}`).boundingBox();
        assert.ok(box.x >= 0 && box.y >= 0 && box.x + box.width <= width && box.y + box.height <= height, id);
      }
      assert.ok((await page.locator("#roll").boundingBox()).height > 120);
    }));
}
