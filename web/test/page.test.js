// The page's microphone, which hears a steady A3 that is 12 cents sharp, and what the page does when things fail.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

import wavefile from "wavefile";

import { inFolder, rowsOf, withPage } from "./pages.js";
import { launch, plucks } from "./support.js";

const PHONE = { viewport: { width: 360, height: 700 } };
const browser = await launch(
  `--use-file-for-fake-audio-capture=${inFolder("a3.wav")}`,
  "--deny-permission-prompts",
);
after(() => browser.close());

/** Pixels of the canvas in the curve's colour. */
function curvePixels() {
  const canvas = document.querySelector("#roll");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 === 0 && red < 100 && data[i + 1] > 200).length;
}

async function drop(page, name, bytes) {
  await page.evaluate(
    ([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    },
    [name, [...bytes]],
  );
}

function waveOf(channels) {
  const wave = new wavefile.WaveFile();
  wave.fromScratch(channels.length, 16000, "16", channels);
  return wave.toBuffer();
}

test("the keyboard starts and stops the tuner, whose curve outlasts a change of model and a bad file", () =>
  withPage(browser, { ...PHONE, permissions: ["microphone"] }, async ({ page, shows, saved }) => {
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await shows("dial", /A3\s*Sharp\s*cents\s*\+1[12]\.\d/);
    await page.waitForFunction(curvePixels, null, { polling: 200 });
    const before = rowsOf(await saved("csv"));
    await page.keyboard.press("m");
    await shows("status", /Listening at .* with live/);
    // Its frames are 5 ms apart, which the clock shows once they come.
    await page.locator("#time", { hasText: /\.\d{3}$/ }).waitFor({ state: "attached" });
    await drop(page, "notes.txt", Buffer.from("no sound"));
    await shows("problem", "cannot read");
    await shows("advice", "Sharp");
    await page.keyboard.press("Space");
    await shows("status", /Microphone at .*: \d+ notes?/);
    const all = rowsOf(await saved("csv"));
    assert.deepEqual(all.slice(0, before.length), before);
    assert.ok(all.every((row, i) => i === 0 || row.time > all[i - 1].time));
    assert.equal((all.at(-1).time - all.at(-2).time).toFixed(3), "0.005");
  }));

test("a dropped file is drawn, even if its channels cancel, and its name stays text", () =>
  withPage(browser, PHONE, async ({ page, shows, seek }) => {
    const left = plucks([57, 57, 64], 16000).map((x) => Math.round(30000 * x));
    await drop(page, "<b>take</b> & 2.wav", waveOf([left, left.map((x) => -x)]));
    await shows("status", "<b>take</b> & 2.wav: 3 notes");
    await page.waitForFunction(curvePixels, null, { polling: 200 });
    await seek(1.05);
    await shows("dial", /E4\s*In tune/);
  }));

test("each failure gets its remedy, and leaves the recording on show", () =>
  withPage(browser, PHONE, async ({ page, open, shows, reading, seek }) => {
    await open("song.wav");
    const before = await seek(0.6);
    const fails = async (action, message) => {
      await action();
      await shows("problem", message);
      assert.deepEqual(await reading(), before);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
      await page.click("#dismiss");
    };
    await fails(() => page.click("#listen"), /refused.*site settings.*press Listen again/);
    await fails(
      () => drop(page, "<i>notes.txt", Buffer.from("no sound")),
      "cannot read <i>notes.txt as sound",
    );
    await fails(() => drop(page, "header.wav", waveOf([[]])), "header.wav is empty");
    await fails(() => drop(page, "nothing.mp3", []), "nothing.mp3 is empty");

    const answering = (answer) => async () => {
      await page.route("**/live.wasm", answer, { times: 1 });
      await page.selectOption("#model", "live");
    };
    await fails(
      answering((route) => route.abort()),
      /model live did not download.*Check your connection/,
    );
    await fails(
      answering((route) => route.fulfill({ status: 404 })),
      "status 404",
    );
    await fails(
      answering((route) => route.fulfill({ body: "<html>" })),
      "not the model",
    );
    await page.clock.install();
    await fails(
      answering(() => page.clock.fastForward(30_000)),
      /no answer.*Check your connection/,
    );
    await page.selectOption("#model", "live");
    await shows("status", "by live");
  }));

test("a long file shows its progress, and can be cancelled half way", () =>
  withPage(browser, PHONE, async ({ page, open, reading, seek }) => {
    await open("song.wav");
    const before = await seek(0.6);
    // The press is a task of the page's, so it can come only if the tracking leaves room for such.
    const pressed = page.locator("#progress").evaluate(
      (progress) =>
        new Promise((resolve) => {
          const watcher = new MutationObserver(() => {
            if (progress.value > 0) {
              watcher.disconnect();
              setTimeout(() => {
                document.getElementById("cancel").click();
                resolve(progress.value);
              });
            }
          });
          progress.value = 0;
          watcher.observe(progress, { attributes: true });
        }),
    );
    await reading();
    await page.setInputFiles("#file", inFolder("long.flac"));
    assert.ok((await pressed) < 0.5);
    await page.locator("#job").waitFor({ state: "hidden" });
    assert.deepEqual(await reading(), before);
  }));

test("a page that cannot start says why: opened from disk, or with a script missing", async () => {
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  await page.goto(pathToFileURL(`${import.meta.dirname}/../index.html`).href);
  await page.locator("#problem", { hasText: /from disk.*frcn web/ }).waitFor();
  await page.route("**/dial.js", (route) => route.abort());
  await page.goto(process.env.ISOLATED);
  await page.locator("#problem", { hasText: /did not download.*reload/ }).waitFor();
  await page.close();
});
