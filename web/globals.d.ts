// What src/processor.js uses of an AudioWorklet's scope, which TypeScript's DOM library lacks.
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(
  name: string,
  processor: new (options: never) => AudioWorkletProcessor,
): void;

// What bundlers add, and src/assets.js asks for.
interface ImportMeta {
  readonly webpack?: number;
  readonly hot?: object;
  readonly env?: { PROD?: boolean };
}
