// Takes the README's picture of the page: node test/picture.js URL RECORDING SECONDS OUT.png [WIDTH HEIGHT]
import { launch } from "./support.js";

const [url, recording, seconds, path, width = 1280, height = 640] = process.argv.slice(2);
const browser = await launch();
const viewport = { width: Number(width), height: Number(height) };
const page = await browser.newPage({ viewport, deviceScaleFactor: 1.5 });
await page.goto(url);
await page.setInputFiles("#file", recording);
await page.locator("#play").waitFor();
await page.locator("#player").evaluate((player, time) => (player.currentTime = time), Number(seconds));
await page.waitForTimeout(3000); // for the range of keys to settle
await page.screenshot({ path });
await browser.close();
