// What one short call of git costs, started directly and through zx. It calls the sources, and not the binary.

import { spawn } from "../../lib/system/child/spawn.ts";
import { $ } from "../../lib/system/process.ts";
import { World } from "../support/world.ts";
import { figure, median, timed } from "./kit.ts";

const CALLS = 500;

export default async function bench() {
  await using world = new World();
  const options = { cwd: world.origin.dir, env: world.env };
  const [direct, throughZx] = [[], []];
  for (let call = 0; call < CALLS; call++) {
    direct.push(await timed(() => spawn(["git"], ["rev-parse", "main"], options)));
    throughZx.push(await timed(() => $(options)`git rev-parse main`));
  }
  const failed = [...direct, ...throughZx].find(({ value }) => value.exitCode !== 0);
  if (failed) throw new Error(failed.value.stderr);
  const milliseconds = (calls) => median(calls.map(({ seconds }) => seconds * 1000)).toFixed(2);
  figure("git rev-parse, started directly (ms)", milliseconds(direct));
  figure("git rev-parse, through zx (ms)", milliseconds(throughZx));
}
