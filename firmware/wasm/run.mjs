// Runs a program of the wasm board under Node: node run.mjs PROGRAM [ARGUMENT...]
// Importing node:process would open standard input as a stream, and reads would no longer wait.
import { readFileSync, readSync, writeSync } from "node:fs";

const image = readFileSync(process.argv[2]);
const words = process.argv.slice(2).map((word) => new TextEncoder().encode(`${word}\0`));
const input = new Uint8Array(4096);
let next = 0;
let filled = 0;

const bytes = () => new Uint8Array(instance.exports.memory.buffer);
const store = (address, value) => new DataView(bytes().buffer).setUint32(address, value, true);

// What port.c imports.
const host = {
  read() {
    if (next === filled) {
      next = 0;
      filled = readSync(0, input);
    }
    return filled ? input[next++] : -1;
  },
  write: (text, length) => writeSync(1, bytes(), text, length),
  nanoseconds: () => Number(BigInt.asUintN(32, process.hrtime.bigint())),
  imageByte: (index) => image[index] ?? -1,
};

// All of WASI that the C library needs to call main.
const wasi = {
  args_sizes_get(count, size) {
    store(count, words.length);
    store(size, words.reduce((total, word) => total + word.length, 0));
    return 0;
  },
  args_get(pointers, text) {
    for (const [index, word] of words.entries()) {
      store(pointers + 4 * index, text);
      bytes().set(word, text);
      text += word.length;
    }
    return 0;
  },
  proc_exit: (status) => process.exit(status),
};

const { instance } = await WebAssembly.instantiate(image, { host, wasi_snapshot_preview1: wasi });
instance.exports._start();
