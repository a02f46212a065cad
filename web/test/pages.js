// What the tests of the page share: the page at ISOLATED, and the files that tests/test_web.py put in FOLDER.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const inFolder = (name) => join(process.env.FOLDER, name);

/** The rows of a CSV file, by its header's names. */
export function rowsOf(path) {
  const [names, ...rows] = readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((row) =>
    Object.fromEntries(names.map((name, i) => [name, name === "note" ? row[i] : +row[i]])),
  );
}

function helpersOf(page) {
  const shows = (id, hasText) => page.locator(`#${id}`, { hasText }).waitFor();

  /** What is on show, once the page has drawn it. */
  const reading = () =>
    page.evaluate(async () => {
      await new Promise(requestAnimationFrame);
      const text = (id) => document.getElementById(id).textContent;
      const [minutes, seconds] = text("time").split(":").map(Number);
      return {
        time: 60 * minutes + seconds,
        note: (text("letter") + text("octave")).replace("♯", "#"),
        cents: Number(text("cents").replace("−", "-")),
        hz: Number(text("hz")),
        advice: text("advice"),
        status: text("status"),
        model: document.getElementById("model").value,
      };
    });

  async function open(name) {
    await page.setInputFiles("#file", inFolder(name));
    await shows("status", `${name}: `);
  }

  async function seek(time) {
    await page.locator("#player").evaluate((player, time) => {
      player.currentTime = time;
      return new Promise((resolve) => player.addEventListener("seeked", () => resolve(), { once: true }));
    }, time);
    return reading();
  }

  /** Presses a button that saves, and returns the file's path. */
  async function saved(id) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(`#${id}`)]);
    await download.saveAs(inFolder(`saved/${download.suggestedFilename()}`));
    return inFolder(`saved/${download.suggestedFilename()}`);
  }

  return { page, shows, reading, open, seek, saved };
}

/** Runs `use` on a fresh page, which may raise no error and fetch only from its own server. */
export async function withPage(browser, options, use) {
  const page = await browser.newPage({ reducedMotion: "reduce", ...options });
  const complaints = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => complaints.push(error));
  page.on("console", (message) => {
    if (message.type() === "error" && !message.text().startsWith("Failed to load resource")) {
      complaints.push(message.text());
    }
  });
  page.on("request", (request) => {
    if (request.method() !== "GET" || !request.url().replace("blob:", "").startsWith(process.env.ISOLATED)) {
      complaints.push(request.url());
    }
  });
  try {
    await page.goto(process.env.ISOLATED);
    await page.locator("#model option").first().waitFor({ state: "attached" });
    await use(helpersOf(page));
  } finally {
    await page.close();
  }
  assert.deepEqual(complaints, []);
}
