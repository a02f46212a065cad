// Takes the README's picture of the page: node test/picture.js URL MICROPHONE.wav SECONDS OUT.png [WIDTH HEIGHT]
import { launch } from "./support.js";

const [url, microphone, seconds, path, width = 1280, height = 640] = process.argv.slice(2);
const browser = await launch(`--use-file-for-fake-audio-capture=${microphone}`);
const viewport = { width: Number(width), height: Number(height) };
const page = await browser.newPage({ viewport, deviceScaleFactor: 1.5, permissions: ["microphone"] });
await page.goto(url);
await page.click("#listen");
await page.waitForTimeout(1000 * seconds);
await page.screenshot({ path });
await browser.close();
