// Moving through a take, by pointer, wheel, pinch and key.
import { byId } from "./elements.js";
import { GUTTER } from "./roll.js";
import { clamp } from "./view.js";

/** @import { Player } from "./player.js" */

const SLIP = 5; // pixels that a click may move
const GRIP = 16; // pixels on each side of the cursor
const PIXELS_A_LINE = 30;

/**
 * A click places the cursor. A drag moves the cursor if it begins there or all is in sight, and else the curve.
 * @param {Player} player
 * @param {() => void} changed
 */
export function watchCurve(player, changed) {
  const canvas = byId("roll", HTMLCanvasElement);
  /** @type {Map<number, { x: number, y: number }>} */
  const pointers = new Map();
  /** @type {"click" | "scrub" | "scroll"} */
  let gesture = "click";
  const secondsAPixel = () => player.view.span / (canvas.clientWidth - GUTTER);
  const timeAt = (/** @type {number} */ x) =>
    player.view.from + (x - canvas.getBoundingClientRect().left - GUTTER) * secondsAPixel();
  const seekInSight = (/** @type {number} */ x) =>
    player.seek(clamp(timeAt(x), player.view.from, player.view.to));

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) {
      return;
    }
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, { x: event.x, y: event.y });
    gesture = pointers.size > 1 ? "scroll" : "click";
  });
  canvas.addEventListener("pointermove", (event) => {
    const { view } = player;
    const before = pointers.get(event.pointerId);
    if (!before || (gesture === "click" && Math.abs(event.x - before.x) < SLIP)) {
      return;
    }
    pointers.set(event.pointerId, { x: event.x, y: event.y });
    if (gesture === "click") {
      const gripped = Math.abs(timeAt(before.x) - view.cursor) < GRIP * secondsAPixel();
      gesture = gripped || view.showsAll ? "scrub" : "scroll";
    }
    if (gesture === "scrub") {
      seekInSight(event.x);
      return;
    }
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    view.scrollTo(view.from - ((event.x - before.x) * secondsAPixel()) / pointers.size);
    if (other) {
      const apart = (/** @type {typeof other} */ { x, y }) =>
        Math.max(SLIP, Math.hypot(x - other.x, y - other.y));
      view.zoom(apart(event) / apart(before), timeAt((event.x + other.x) / 2));
    }
    changed();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && gesture === "click") {
      seekInSight(event.x);
    }
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  const turn = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_A_LINE;
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      player.view.scrollTo(player.view.from + unit * (event.deltaX || event.deltaY) * secondsAPixel());
    } else {
      // A touchpad's pinch comes as small turns with Ctrl held.
      const octaves = clamp((-unit * event.deltaY) / (event.ctrlKey ? 70 : 250), -1, 1);
      player.view.zoom(2 ** octaves, timeAt(event.x));
    }
    changed();
  };
  canvas.addEventListener("wheel", turn, { passive: false });
}

/** @param {Player} player */
export function watchOverview(player) {
  const canvas = byId("overview", HTMLCanvasElement);
  const go = (/** @type {PointerEvent} */ event) => {
    const { view } = player;
    const share = (event.x - canvas.getBoundingClientRect().left) / canvas.clientWidth;
    const time = view.take.start + share * (view.take.end - view.take.start);
    view.scrollTo(time - view.span / 2);
    player.seek(time);
  };
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    go(event);
  });
  canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && go(event));
}

/**
 * Returns whether the key is one that moves or zooms.
 * @param {Player} player
 * @param {KeyboardEvent} event
 * @param {number} a4
 */
export function moveByKey(player, { key, shiftKey }, a4) {
  const { view } = player;
  /** @param {number} direction */
  const step = (direction, byNote = shiftKey) => {
    player.pause();
    player.seek(
      byNote ? view.noteFromCursor(direction, a4) : (view.take.frameAt(view.cursor, direction)?.time ?? 0),
    );
  };
  /** @type {Record<string, () => void>} */
  const moves = {
    ArrowLeft: () => step(-1),
    ArrowRight: () => step(1),
    ArrowUp: () => step(-1, true),
    ArrowDown: () => step(1, true),
    PageUp: () => player.seek(view.cursor - view.span),
    PageDown: () => player.seek(view.cursor + view.span),
    Home: () => player.seek(view.take.start),
    End: () => player.seek(view.take.end),
    "+": () => view.zoom(1.5, view.cursor),
    "=": () => view.zoom(1.5, view.cursor),
    "-": () => view.zoom(1 / 1.5, view.cursor),
  };
  moves[key]?.();
  return key in moves;
}
