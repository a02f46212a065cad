// The installed package in the project of somebody who uses a bundler and configures nothing.
// The page there runs test/project/, and posts what it found. Both browsers are started as plain programs.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { json } from "node:stream/consumers";
import { after, test } from "node:test";
import { promisify } from "node:util";

import * as esbuild from "esbuild";
import * as vite from "vite";
import webpack from "webpack";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const ISOLATING = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const root = mkdtempSync(join(tmpdir(), "frcn-bundlers-"));
const inRoot = (...names) => join(root, ...names);
cpSync(process.env.PROJECT, root, { recursive: true });
cpSync(join(import.meta.dirname, "project"), root, { recursive: true });
after(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));

/** Serves `handle` on a free port until the tests end, and returns its address. */
async function serve(handle) {
  const server = createServer(handle).listen(0, "127.0.0.1");
  await once(server, "listening");
  after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

function serveFolder(folder, headers = {}) {
  return serve((request, response) => {
    const name = new URL(request.url, "http://127.0.0.1").pathname;
    const path = join(folder, name === "/" ? "index.html" : name);
    const found = existsSync(path);
    response.writeHead(found ? 200 : 404, {
      "Content-Type": TYPES[extname(path)] ?? "text/plain",
      ...headers,
    });
    response.end(found ? readFileSync(path) : "");
  });
}

function serveBundle(folder, script, headers) {
  writeFileSync(inRoot(folder, "index.html"), `<!doctype html><link rel="icon" href="data:,">${script}`);
  return serveFolder(inRoot(folder), headers);
}

async function byViteDev() {
  delete process.env.NODE_ENV; // which an earlier run of Vite has set
  const server = await vite.createServer({ root, logLevel: "warn", server: { host: "127.0.0.1" } });
  await server.listen();
  after(() => server.close());
  return server.resolvedUrls.local[0];
}

async function byViteBuild() {
  delete process.env.NODE_ENV;
  await vite.build({ root, logLevel: "warn" });
  return serveFolder(inRoot("dist"));
}

async function byWebpack() {
  // Minifying would take most of this file's time, and the other bundlers do it.
  const stats = await promisify(webpack)({
    context: root,
    mode: "production",
    entry: "./main.js",
    output: { path: inRoot("webpack") },
    optimization: { minimize: false },
  });
  assert.deepEqual([...stats.compilation.errors, ...stats.compilation.warnings], []);
  return serveBundle("webpack", '<script src="main.js"></script>', ISOLATING);
}

async function byEsbuild(format, options) {
  const entryPoints = [inRoot("main.js"), inRoot("worker.js")];
  await esbuild.build({ entryPoints, bundle: true, format, outdir: inRoot(format), ...options });
  return serveBundle(format, `<script ${format === "esm" ? 'type="module"' : ""} src="main.js"></script>`);
}

// A classic script has no import.meta, so the project's own code finds its Worker by the page's address.
const ownMetaUrl = {
  name: "own-meta-url",
  setup: (build) =>
    build.onLoad({ filter: /main\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace("import.meta.url", "location.href"),
    })),
};

const pages = {
  "vite dev": await byViteDev(),
  "vite build": await byViteBuild(),
  webpack: await byWebpack(),
  "esbuild, as a classic script": await byEsbuild("iife", { plugins: [ownMetaUrl] }),
  "esbuild, as split and minified modules": await byEsbuild("esm", { splitting: true, minify: true }),
};

const BROWSERS = {
  chromium: (profile) => [
    process.env.CHROMIUM,
    ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--remote-debugging-port=0"],
    ...["--disable-background-networking", "--disable-component-update", `--user-data-dir=${profile}`],
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ],
  firefox(profile) {
    cpSync(join(import.meta.dirname, "firefox.js"), join(profile, "user.js"));
    return [process.env.FIREFOX, "--headless", "--no-remote", "--profile", profile];
  },
};

/** What each page reports, as one browser goes from one to the next. */
async function reportsFrom(browserName) {
  const reports = [];
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  const addressOf = (page) => page && `${page}?${new URLSearchParams({ collector })}`;
  const collector = await serve(async (request, response) => {
    reports.push(await json(request));
    const next = addressOf(Object.values(pages)[reports.length]);
    response.writeHead(200, { "Access-Control-Allow-Origin": "*" }).end(next);
    if (!next) {
      finish();
    }
  });
  const profile = mkdtempSync(inRoot(browserName));
  const [command, ...flags] = BROWSERS[browserName](profile);
  const options = {
    stdio: "ignore",
    detached: true,
    env: { ...process.env, HOME: profile },
    timeout: 400_000,
  };
  const browser = spawn(command, [...flags, addressOf(Object.values(pages)[0])], options);
  const exited = once(browser, "exit");
  if (await Promise.race([finished.then(() => true), exited.then(() => false)])) {
    process.kill(-browser.pid, "SIGKILL");
  }
  await exited;
  return reports;
}

for (const browserName of Object.keys(BROWSERS)) {
  test(`every bundler's page works in ${browserName}`, async (context) => {
    const reports = await reportsFrom(browserName);
    const notes = ["A3", "E4"];
    for (const [index, name] of Object.keys(pages).entries()) {
      await context.test(name, () =>
        assert.deepEqual(reports[index], {
          page: notes,
          worker: notes,
          worklet: [notes, notes],
          unknown: true,
        }),
      );
    }
  });
}
