/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) {
    throw new Error(`the page has no ${type.name} #${id}`);
  }
  return element;
}

/**
 * Leaves unchanged text alone, so that screen readers do not repeat it.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  const element = byId(id, Element);
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

/**
 * Such as 1:07.25.
 * @param {number} seconds
 * @param {number} places
 */
export function clock(seconds, places) {
  const rounded = Number(seconds.toFixed(places));
  const within = (rounded % 60).toFixed(places).padStart(places ? places + 3 : 2, "0");
  return `${Math.floor(rounded / 60)}:${within}`;
}

/**
 * Clears a canvas to its size on the page, and returns a pen that draws in the page's pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function freshPen(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/** @param {string} name of a variable in style.css */
export function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`);
}
