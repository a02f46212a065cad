// The page's controls, and what is on show.
import { drawScale, showReading } from "./dial.js";
import { byId, setText } from "./elements.js";
import { openMicrophone, trackFile } from "./inputs.js";
import { Roll } from "./roll.js";
import { Take } from "./take.js";

/** @import { ModelName } from "../src/index.js" */

const PIXELS_A_SECOND = 95;
const READING_SECONDS = 0.12;
const KEPT_SECONDS = 60;

const listenButton = byId("listen", HTMLButtonElement);
const fileInput = byId("file", HTMLInputElement);
const modelChoice = byId("model", HTMLSelectElement);
const player = byId("player", HTMLAudioElement);
const canvas = byId("roll", HTMLCanvasElement);
const roll = new Roll(canvas);

let take = new Take();
/** @type {File | "microphone" | undefined} */
let source;
let work = new AbortController();
let drawing = 0;

/** The microphone scrolls in from the right. A short file is shown whole, and a long one follows its player. */
function view() {
  const span = Math.max(4, canvas.clientWidth / PIXELS_A_SECOND);
  if (!(source instanceof File)) {
    return { from: take.end - 0.92 * span, to: take.end + 0.08 * span, now: take.end };
  }
  const shown = take.end < 2 * span ? Math.max(take.end, 1) : span;
  const from = Math.max(0, Math.min(player.currentTime - shown / 2, take.end - shown));
  return { from, to: from + shown, now: player.currentTime };
}

function draw() {
  drawing = 0;
  if (source === "microphone") {
    take.forgetBefore(take.end - KEPT_SECONDS);
  }
  const seconds = view();
  showReading(source ? take.pitchesBetween(seconds.now - READING_SECONDS, seconds.now) : []);
  if (roll.draw(take, seconds) || source === "microphone" || !player.paused) {
    redraw();
  }
}

function redraw() {
  drawing ||= requestAnimationFrame(draw);
}

/**
 * Ends whatever was going on, and returns the signal that ends what follows.
 * @param {typeof source} next
 * @param {string} status
 */
function turnTo(next, status) {
  work.abort();
  work = new AbortController();
  if (next !== source) {
    URL.revokeObjectURL(player.src);
    player.removeAttribute("src");
    player.load();
    player.hidden = true;
  }
  source = next;
  setText("listen", next === "microphone" ? "Stop" : "Listen");
  setText("status", status);
  setText("problem", "");
  redraw();
  return work.signal;
}

/** @param {unknown} error */
function fail(error) {
  turnTo(undefined, "Stopped.");
  const unable = error instanceof WebAssembly.CompileError;
  const message = error instanceof Error ? error.message : String(error);
  setText("problem", unable ? "This browser lacks WebAssembly SIMD. Please update it." : message);
}

/** @param {File | "microphone"} next */
async function show(next) {
  const model = /** @type {ModelName} */ (modelChoice.value || undefined);
  const signal = turnTo(next, next instanceof File ? `Tracking ${next.name}…` : "Asking for the microphone…");
  take = new Take();
  try {
    if (next instanceof File) {
      take = await trackFile(next, model, signal);
      const count = take.bars.length;
      setText(
        "status",
        `${next.name}: ${count} ${count === 1 ? "note" : "notes"} in ${take.end.toFixed(1)} s`,
      );
      player.src ||= URL.createObjectURL(next);
      player.hidden = false;
    } else {
      const lost = () => fail("The microphone was disconnected. Plug it in, then press Listen again.");
      const microphone = await openMicrophone(model, signal, lost);
      signal.throwIfAborted();
      take = microphone.take;
      setText("status", `Listening at ${microphone.rate / 1000} kHz with ${modelChoice.value}`);
    }
    redraw();
  } catch (error) {
    if (!signal.aborted) {
      fail(error);
    }
  }
}

function toggleListening() {
  if (source === "microphone") {
    turnTo(undefined, "Stopped.");
  } else {
    show("microphone");
  }
}

/** @param {FileList | null | undefined} files */
function showFirst(files) {
  if (files?.length) {
    show(files[0]);
  }
}

function showAgain() {
  if (source) {
    show(source);
  }
}

/** @param {KeyboardEvent} event */
function obeyKey(event) {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || event.target === modelChoice) {
    return;
  }
  if (key === " " && event.target === document.body) {
    event.preventDefault();
    toggleListening();
  } else if (key === "o") {
    fileInput.click();
  } else if (key === "m") {
    modelChoice.selectedIndex = (modelChoice.selectedIndex + 1) % modelChoice.length;
    showAgain();
  }
}

async function listModels() {
  const response = await fetch("models/index.json");
  if (!response.ok) {
    throw new Error("The models are not built. Serve this page with the command frcn web.");
  }
  for (const name of await response.json()) {
    modelChoice.add(new Option(name));
  }
}

listenButton.addEventListener("click", toggleListening);
modelChoice.addEventListener("change", showAgain);
byId("open", HTMLButtonElement).addEventListener("click", () => fileInput.click());
fileInput.addEventListener("change", () => {
  showFirst(fileInput.files);
  fileInput.value = ""; // so that the same file can be chosen again
});
document.addEventListener("keydown", obeyKey);
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  showFirst(event.dataTransfer?.files);
});
player.addEventListener("play", redraw);
player.addEventListener("seeking", redraw);
new ResizeObserver(redraw).observe(canvas);
drawScale();
listModels().catch(fail);
