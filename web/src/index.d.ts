export type ModelName = "lowrank" | "frcn" | "nano" | "pico" | "live";

export interface Options {
  /** A shipped model ("lowrank" by default), or the address or the bytes of a module from `frcn web`. */
  model?: ModelName | URL | BufferSource;
  /** Later frames that smooth each result; 0 for the least delay. */
  lag?: number;
  /** The range to search, in Hz. */
  fmin?: number;
  fmax?: number;
  /** The confidence from which a frame is voiced. */
  threshold?: number;
  /** dBFS, below which a frame is unvoiced. */
  silence?: number;
  /** The Hz of A4, by which notes get their keys and names: 440 by default, and from 55 to 3520. */
  a4?: number;
}

export interface Pitch {
  /** Seconds from the start of the stream to the instant that the frame describes. */
  time: number;
  /** Hz, given on unvoiced frames too. */
  frequency: number;
  /** From 0 to 1. */
  confidence: number;
  voiced: boolean;
  /** dBFS. */
  level: number;
}

export interface Note {
  /** Seconds. */
  onset: number;
  offset: number;
  /** Hz, the mean over the note. */
  frequency: number;
  /** The nearest key. */
  midi: number;
  /** Its name, such as "C#4". */
  note: string;
  /** From 1 to 127. */
  velocity: number;
}

export interface NoteEvent {
  kind: "on" | "bend" | "off";
  /** Seconds. A note's start and end are known a little later. */
  time: number;
  /** Hz: as first heard (on), of this frame (bend), or of the whole note (off). */
  frequency: number;
  /** The MIDI key; the same from an "on" to its "off". */
  key: number;
  /** Semitones from `key` to `frequency`. */
  bend: number;
  velocity: number;
  /** Three bytes for a MIDI output, on the first channel. */
  message: number[];
  /** Marks the "off" and the "on" by which one note moves to another key, as in a long slide. */
  continues: boolean;
  /** The note that an "off" ends, unless it continues. */
  note?: Note;
}

export interface Results {
  pitches: Pitch[];
  events: NoteEvent[];
  /** The notes that `events` end. */
  notes: Note[];
}

/** One channel. Floats have their full scale at 1. */
export type Samples = Float32Array | Float64Array | Int16Array | readonly number[];

export interface Tracker {
  /** Seconds from one frame to the next. */
  readonly hop: number;
  /** Takes the stream's next samples, any number of them, and returns what is now known. Channels are averaged. */
  push(samples: Samples | AudioBuffer): Results;
  /** Ends the stream and its last note. The next `push` starts a new one. */
  flush(): Results;
}

export interface Listeners {
  onPitch?: (pitch: Pitch) => void;
  onNoteEvent?: (event: NoteEvent) => void;
}

export interface PitchNode extends AudioWorkletNode {
  /** Delivers the last results, ends the sounding note and stops the processor. */
  close(): Promise<void>;
}

/** A stream of samples at `rate`, a whole number from 8,000 to 384,000 Hz. */
export function createTracker(rate: number, options?: Options): Promise<Tracker>;

/** A whole recording. */
export function track(samples: Samples, rate: number, options?: Options): Promise<Results>;
/** The mean of a recording's channels, however many, or the loudest one if they cancel. */
export function track(sound: AudioBuffer, options?: Options): Promise<Results>;
export function track(sound: AudioBuffer, rate: number, options?: Options): Promise<Results>;

/** A node that tracks the mean of the channels that reach it, on the audio thread. It has no output. */
export function createPitchNode(context: BaseAudioContext, options?: Options & Listeners): Promise<PitchNode>;

/** The MIDI key of a frequency, with its fraction: 69 for `a4`, which is 440 Hz by default. */
export function keyOf(frequency: number, a4?: number): number;

/** The name of the nearest key, such as "C#4". */
export function nameOf(key: number): string;
