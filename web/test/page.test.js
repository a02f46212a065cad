// The live page at ISOLATED, with the file MICROPHONE as its microphone: a steady A3, 12 cents sharp.
import assert from "node:assert/strict";
import { after, test } from "node:test";

import wavefile from "wavefile";

import { launch, plucks } from "./support.js";

const PHONE = { viewport: { width: 360, height: 700 } };
const browser = await launch(
  `--use-file-for-fake-audio-capture=${process.env.MICROPHONE}`,
  "--deny-permission-prompts",
);
after(() => browser.close());

/** Runs `use` on a fresh page, which may raise no error and fetch only from its own server. */
async function withPage(options, use) {
  const page = await browser.newPage(options);
  const complaints = [];
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => complaints.push(error));
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("request", (request) => {
    if (request.method() !== "GET" || !request.url().replace("blob:", "").startsWith(process.env.ISOLATED)) {
      complaints.push(request.url());
    }
  });
  await page.goto(process.env.ISOLATED);
  await page.locator("#model option").first().waitFor({ state: "attached" });
  await use(page, (id, hasText) => page.locator(`#${id}`, { hasText }).waitFor());
  await page.close();
  assert.deepEqual(complaints, []);
}

/** Pixels of the canvas in the curve's colour. */
function curvePixels() {
  const canvas = document.querySelector("canvas");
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

test("the keyboard starts the tuner, changes its model and stops it", () =>
  withPage({ permissions: ["microphone"] }, async (page, shows) => {
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await shows("dial", /A3\s*Sharp\s*cents\s*\+1[12]\.\d/);
    await page.waitForFunction(curvePixels, null, { polling: 200 });
    await page.keyboard.press("m");
    await shows("status", /Listening at .* with live/);
    await shows("advice", "Sharp");
    await page.keyboard.press("Space");
    await shows("listen", "Listen");
  }));

test("a refused microphone gets advice, which fits a phone", () =>
  withPage(PHONE, async (page, shows) => {
    await page.keyboard.press("Space");
    await shows("problem", /refused.*site settings.*press Listen again/);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
  }));

test("a dropped file is drawn, even if its channels cancel, and its name stays text", () =>
  withPage(PHONE, async (page, shows) => {
    const left = plucks([57, 57, 64], 16000).map((x) => Math.round(30000 * x));
    const wave = new wavefile.WaveFile();
    wave.fromScratch(2, 16000, "16", [left, left.map((x) => -x)]);
    await drop(page, "<b>take</b> & 2.wav", wave.toBuffer());
    await shows("status", "<b>take</b> & 2.wav: 3 notes");
    await page.waitForFunction(curvePixels, null, { polling: 200 });
    await page.locator("audio").evaluate((player) => (player.currentTime = 1.05));
    await shows("dial", /E4\s*In tune/);
    await drop(page, "<i>notes.txt", Buffer.from("no sound"));
    await shows("problem", "cannot read <i>notes.txt as sound");
  }));
