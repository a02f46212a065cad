import { track } from "frcn";

onmessage = ({ data: { samples, rate } }) =>
  track(samples, rate, { model: "live" }).then(
    ({ notes }) => postMessage(notes.map(({ note }) => note)),
    (error) => postMessage(String(error)),
  );
