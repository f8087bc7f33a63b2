import { statSync } from "node:fs";
import { join } from "node:path";
import { ROOT, World } from "../support/world.ts";
import { figure, median, timedCommand } from "./kit.ts";

const UNITS = 50;
const ROUNDS = 21;

export default async function bench() {
  await using world = new World();
  for (let count = 0; count < UNITS; count++) world.portable({ body: "Why this change is needed.\n".repeat(10) });
  await world.releasy("run");

  const binary = world.path("releasy");
  await world.start([join(ROOT, "tools/build.ts"), binary], { argv: [process.execPath] }).done;

  const [bare, status, fromBinary, help] = [[], [], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    const script = 'import "zod"; import "yaml";';
    bare.push(await timedCommand(world, ["-e", script], { argv: [process.execPath], cwd: ROOT }));
    status.push(await timedCommand(world, ["status"]));
    fromBinary.push(await timedCommand(world, ["status"], { argv: [binary] }));
    help.push(await timedCommand(world, ["--help"], { argv: [binary] }));
  }
  const failed = [...bare, ...status, ...fromBinary, ...help].find(({ code }) => code !== 0);
  if (failed) throw new Error(failed.output);
  const [floor, ours, compiled, helped] = [bare, status, fromBinary, help].map((runs) =>
    median(runs.map(({ seconds }) => seconds)),
  );
  figure("bun importing zod and yaml (s)", floor.toFixed(3));
  figure(`releasy status, ${UNITS} units (s)`, ours.toFixed(3));
  figure("times as long", (ours / floor).toFixed(1), ["under 3", ours / floor < 3]);
  figure("the binary (MB)", Math.round(statSync(binary).size / 1e6));
  figure("the binary's status (s)", compiled.toFixed(3));
  figure("the binary's --help (s)", helped.toFixed(3));
}
