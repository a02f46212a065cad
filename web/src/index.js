export { keyOf, nameOf } from "./keys.js";
export { createPitchNode } from "./pitch-node.js";
export { createTracker, track } from "./tracker.js";
