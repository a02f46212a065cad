// A user's page: two notes at 192 kHz, in the last of three channels, tracked in each place where code runs.
import { createPitchNode, track } from "frcn";

const RATE = 192000;
const samples = Float32Array.from({ length: 0.8 * RATE }, (_, i) => {
  const phase = (2 * Math.PI * (i < 0.4 * RATE ? 220 : 330) * i) / RATE;
  return 0.3 * Math.exp(-6 * ((i / RATE) % 0.4)) * (Math.sin(phase) + Math.sin(2 * phase) / 2);
});
const buffer = new AudioBuffer({ length: samples.length, sampleRate: RATE, numberOfChannels: 3 });
buffer.copyToChannel(samples, 2);

async function inPage() {
  return (await track(buffer)).notes.map(({ note }) => note);
}

function inWorker() {
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.postMessage({ samples, rate: RATE });
  return new Promise((resolve) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = ({ message }) => resolve(`the Worker failed: ${message}`);
  });
}

async function inWorklet() {
  const context = new OfflineAudioContext(1, buffer.length, RATE);
  const source = new AudioBufferSourceNode(context, { buffer });
  const heard = [[], []];
  const nodes = [];
  for (const notes of heard) {
    const onNoteEvent = ({ note }) => note && notes.push(note.note);
    nodes.push(source.connect(await createPitchNode(context, { model: "pico", onNoteEvent })));
  }
  source.start();
  await context.startRendering();
  await Promise.all(nodes.map((node) => node.close()));
  return heard;
}

async function report() {
  const body = JSON.stringify({
    page: await inPage().catch(String),
    worker: await inWorker(),
    worklet: await inWorklet().catch(String),
    unknown: await track(buffer, { model: "huge" }).catch(({ message }) =>
      message.includes("the model huge"),
    ),
  });
  const answer = await fetch(new URLSearchParams(location.search).get("collector"), { method: "POST", body });
  const next = await answer.text();
  if (next) {
    location.assign(next);
  }
}

report();
