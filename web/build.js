// Builds models/ with the checkout's frcn command, or else with the one on the PATH.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";

const own = join(import.meta.dirname, "..", ".venv", "bin", "frcn");
const command = existsSync(own) ? own : "frcn";
// Standard output is left to npm pack, which prints the name of its file there.
const { error, status } = spawnSync(command, ["web", "--output-dir", import.meta.dirname], {
  stdio: [0, 2, 2],
});
if (error) {
  console.error(`cannot run ${command}: ${error.message}. Run ci/setup first.`);
}
process.exit(status ?? 1);
