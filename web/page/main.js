// The page's controls, and what is on show. A take is replaced only once the next has arrived, and stays in a menu.
import { drawScale, showFrame, showNothing, showRunning } from "./dial.js";
import { byId, setText } from "./elements.js";
import { moveByKey, watchCurve, watchOverview } from "./gestures.js";
import { Microphone } from "./microphone.js";
import { listModels } from "./models.js";
import { drawOverview } from "./overview.js";
import { Player } from "./player.js";
import { trackFile } from "./recording.js";
import { Roll } from "./roll.js";
import { csvOf, midiOf, save } from "./saving.js";
import { Take } from "./take.js";
import { View } from "./view.js";

const PIXELS_A_SECOND = 95;

const fileInput = byId("file", HTMLInputElement);
const a4Input = byId("a4", HTMLInputElement);
const modelMenu = byId("model", HTMLSelectElement);
const takeMenu = byId("takes", HTMLSelectElement);
const progress = byId("progress", HTMLProgressElement);
const canvas = byId("roll", HTMLCanvasElement);
const overview = byId("overview", HTMLCanvasElement);
const roll = new Roll(canvas);
const player = new Player(new View(new Take("", ""), usualSpan()), redraw);

/** @type {View[]} every take of this visit */
const views = [];
/** @type {Microphone | undefined} while it is on show and running */
let microphone;
/** @type {{ control: AbortController, again: () => void } | undefined} what the page is waiting for */
let job;
let a4 = a4Input.valueAsNumber;
let drawing = 0;

function usualSpan() {
  return Math.max(4, canvas.clientWidth / PIXELS_A_SECOND);
}

function status() {
  const { name, model, bars, start, end } = player.view.take;
  if (microphone) {
    return `Listening at ${microphone.rate / 1000} kHz with ${model}`;
  }
  if (!name) {
    return "Press Listen, or drop a recording on this page.";
  }
  return `${name}: ${bars.length} ${bars.length === 1 ? "note" : "notes"} in ${(end - start).toFixed(1)} s, by ${model}`;
}

function draw() {
  drawing = 0;
  const { view } = player;
  const { take } = view;
  if (microphone) {
    view.followEnd();
  }
  player.update();
  setText("status", status());
  setText("listen", microphone ? "Stop" : "Listen");
  byId("csv", HTMLButtonElement).disabled = !take.pitches.length;
  byId("midi", HTMLButtonElement).disabled = !take.bars.length;
  const running = microphone || player.playing;
  const frame = take.frameAt(view.cursor);
  if (running) {
    showRunning(take, view.cursor, a4);
  } else if (frame) {
    showFrame(take, frame, a4);
  } else {
    showNothing("Play or sing a note");
  }
  const ended = !microphone && take.pitches.length > 0;
  byId("transport", HTMLElement).hidden = !ended;
  if (ended) {
    drawOverview(overview, view);
  }
  if (roll.draw(view, a4) || running) {
    redraw();
  }
}

function redraw() {
  drawing ||= requestAnimationFrame(draw);
}

/** @param {View} view */
function show(view) {
  stopListening();
  if (!views.includes(view)) {
    views.push(view);
    takeMenu.add(new Option(view.take.name));
  }
  takeMenu.selectedIndex = views.indexOf(view);
  takeMenu.hidden = views.length < 2;
  player.show(view);
}

function stopListening() {
  if (microphone) {
    microphone.close();
    microphone = undefined;
    player.view.followEnd();
    player.view.scrollTo(player.view.from);
    redraw();
  }
}

/** Afterwards the menu names the model of what is on show, whether the job ended well or not. */
function endJob() {
  job?.control.abort();
  job = undefined;
  byId("job", HTMLElement).hidden = true;
  if (microphone || player.view.take.file) {
    modelMenu.value = player.view.take.model;
  }
  redraw();
}

/**
 * @param {string} doing
 * @param {number} [share] that is done, if that is known
 */
function report(doing, share) {
  setText("doing", `${doing}…`);
  if (share === undefined) {
    progress.removeAttribute("value");
  } else {
    progress.value = share;
  }
}

/** @param {unknown} error */
function complain(error) {
  setText("problem", error instanceof Error ? error.message : String(error));
}

/**
 * Does `work` with the chosen model, in place of any other job. It must change nothing once its signal aborts.
 * @param {(model: string, signal: AbortSignal) => Promise<void>} work
 * @param {() => void} again starts the same job afresh, when another model is chosen
 */
async function run(work, again) {
  const control = new AbortController();
  job?.control.abort();
  job = { control, again };
  setText("problem", "");
  report("Loading the model");
  byId("job", HTMLElement).hidden = false;
  try {
    await listModels(modelMenu);
    control.signal.throwIfAborted();
    await work(modelMenu.value, control.signal);
  } catch (error) {
    if (!control.signal.aborted) {
      complain(error);
    }
  }
  if (!control.signal.aborted) {
    endJob();
  }
}

/** @param {File} file */
function openFile(file) {
  const work = async (/** @type {string} */ model, /** @type {AbortSignal} */ signal) => {
    const take = await trackFile(file, model, signal, report);
    const { view } = player;
    if (view.take.file === file) {
      view.take = take;
      view.cursor = take.frameAt(view.cursor)?.time ?? 0;
    } else {
      // A short file is shown whole.
      show(new View(take, take.end < 2 * usualSpan() ? Math.max(take.end, 0.25) : usualSpan()));
      canvas.focus();
    }
  };
  run(work, () => openFile(file));
}

function listen() {
  const next = new Microphone(); // first, while the user's press still lets sound start
  const lost = () => {
    if (microphone === next) {
      stopListening();
    } else {
      endJob();
    }
    complain("The microphone was disconnected. Plug it in, then press Listen again.");
  };
  run(async (model, signal) => {
    report("Asking for the microphone");
    await next.open(lost);
    report("Loading the model");
    await next.trackWith(model, signal);
    signal.throwIfAborted();
    show(new View(next.take, usualSpan()));
    microphone = next;
  }, listen);
  job?.control.signal.addEventListener("abort", () => microphone === next || next.close());
}

function toggleListening() {
  if (microphone) {
    stopListening();
  } else {
    listen();
  }
}

function changeModel() {
  const { file } = player.view.take;
  const running = microphone;
  if (job) {
    job.again();
  } else if (running) {
    const change = () => run((model, signal) => running.trackWith(model, signal), change);
    change();
  } else if (file) {
    openFile(file);
  }
}

function changeA4() {
  const hz = a4Input.valueAsNumber;
  if (!a4Input.checkValidity()) {
    complain(`A4 must be from ${a4Input.min} to ${a4Input.max} Hz, so it stays at ${a4}.`);
    a4Input.valueAsNumber = a4;
    return;
  }
  a4 = hz;
  complain(
    hz < 300 || hz > 600 ? `A4 at ${hz} Hz is unusual: instruments are tuned between 300 and 600 Hz.` : "",
  );
  redraw();
}

/** @param {KeyboardEvent} event */
function obeyKey(event) {
  const { target } = event;
  const key = event.key.toLowerCase();
  const inField = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
  if (event.ctrlKey || event.metaKey || event.altKey) {
    return;
  }
  if (key === "escape") {
    endJob();
  } else if (key === " " && !(target instanceof HTMLButtonElement)) {
    const file = player.view.take.file;
    if (!file && (inField || job)) {
      return;
    }
    event.preventDefault();
    if (!event.repeat) {
      buttons[file ? "play" : "listen"]();
    }
  } else if (inField) {
    return;
  } else if (moveByKey(player, event, a4)) {
    event.preventDefault();
    redraw();
  } else if (event.repeat) {
    return;
  } else if (key === "l") {
    toggleListening();
  } else if (key === "o") {
    fileInput.click();
  } else if (key === "m" && modelMenu.length) {
    modelMenu.selectedIndex = (modelMenu.selectedIndex + 1) % modelMenu.length;
    changeModel();
  }
}

/** @param {FileList | null | undefined} files */
function openFirst(files) {
  if (files?.length) {
    openFile(files[0]);
  }
}

/** @type {Record<string, () => void>} */
const buttons = {
  listen: toggleListening,
  open: () => fileInput.click(),
  play: () => player.toggle(),
  cancel: endJob,
  dismiss: () => complain(""),
  csv: () => save(player.view.take, csvOf(player.view.take, a4), ".csv"),
  midi: () => save(player.view.take, midiOf(player.view.take, a4), ".mid"),
};
for (const [id, press] of Object.entries(buttons)) {
  byId(id, HTMLButtonElement).addEventListener("click", press);
}
modelMenu.addEventListener("change", changeModel);
takeMenu.addEventListener("change", () => {
  show(views[takeMenu.selectedIndex]);
  endJob();
});
a4Input.addEventListener("change", changeA4);
fileInput.addEventListener("change", () => {
  openFirst(fileInput.files);
  fileInput.value = ""; // so that the same file can be chosen again
});
document.addEventListener("keydown", obeyKey);

// A control that was clicked hands the keys back to the curve, or Space would press it again.
let byPointer = false;
document.addEventListener("pointerdown", () => (byPointer = true));
document.addEventListener("keydown", () => (byPointer = false));
document.addEventListener(
  "click",
  ({ target }) => byPointer && target instanceof HTMLButtonElement && canvas.focus(),
);
document.addEventListener(
  "change",
  ({ target }) => byPointer && target instanceof HTMLSelectElement && canvas.focus(),
);

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  openFirst(event.dataTransfer?.files);
});
watchCurve(player, redraw);
watchOverview(player);
new ResizeObserver(redraw).observe(canvas);
drawScale();
listModels(modelMenu).catch(complain);
