import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { curly: "error", eqeqeq: "error", "prefer-const": "error" } },
  { files: ["src/**", "page/**", "test/**"], languageOptions: { globals: globals.browser } },
  { files: ["src/processor.js"], languageOptions: { globals: globals.audioWorklet } },
  { files: ["*.js", "bench/**", "test/**"], languageOptions: { globals: globals.node } },
];
