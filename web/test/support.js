// What the tests share. tests/test_web.py packs and installs the package, and runs them on that.
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

/** The entry of the package, as a project that has installed it finds it. */
export function installed() {
  return pathToFileURL(createRequire(join(process.env.PROJECT, "main.js")).resolve("frcn"));
}

/** Plucks of the given keys, 0.3 s each, with a quarter of a second of silence at each end. */
export function plucks(keys, rate) {
  return Float32Array.from({ length: Math.round((0.3 * keys.length + 0.5) * rate) }, (_, i) => {
    const time = i / rate - 0.25;
    const key = keys[Math.floor(time / 0.3)];
    const phase = 2 * Math.PI * 440 * 2 ** ((key - 69) / 12) * time;
    const wave = Math.sin(phase) + Math.sin(2 * phase) / 2 + Math.sin(3 * phase) / 3;
    return key ? 0.3 * Math.exp(-6 * (time % 0.3)) * wave : 0;
  });
}

export function launch(...flags) {
  const args = ["--disable-gpu", "--disable-quic", "--use-fake-device-for-media-stream", ...flags];
  return chromium.launch({ executablePath: process.env.CHROMIUM, args });
}
