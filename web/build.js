// Gathers what the package ships: its notices, and models/, built by the checkout's frcn or else the PATH's.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, rmSync } from "node:fs";
import { basename, join } from "node:path";

const root = join(import.meta.dirname, "..");
for (const notice of ["LICENSE", "models/CREDITS.md"]) {
  copyFileSync(join(root, notice), join(import.meta.dirname, basename(notice)));
}
rmSync(join(import.meta.dirname, "models"), { recursive: true, force: true });
const own = join(root, ".venv", "bin", "frcn");
const command = existsSync(own) ? own : "frcn";
// Standard output is left to npm pack, which prints the name of its file there.
const { error, status } = spawnSync(command, ["web", "--output-dir", import.meta.dirname], {
  stdio: [0, 2, 2],
});
if (error) {
  console.error(`cannot run ${command}: ${error.message}. Run ci/setup first.`);
}
process.exit(status ?? 1);
