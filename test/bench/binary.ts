// The binary that the benchmarks measure.
import { join, resolve } from "node:path";
import { ROOT } from "../support/world.ts";

let built: Bun.SyncSubprocess | undefined;

/** The file that BINARY names, or else dist/releasy, which is built first so that it is never out of date. */
export function binary() {
  if (process.env.BINARY) return resolve(process.env.BINARY);
  built ??= Bun.spawnSync([process.execPath, join(ROOT, "tools/build.ts")], { env: {} });
  if (!built.success) throw new Error(`the binary could not be built:\n${built.stderr}`);
  return join(ROOT, "dist/releasy");
}
