import { statSync } from "node:fs";
import { ROOT, World } from "../support/world.ts";
import { binary } from "./binary.ts";
import { figure, median, timedCommand } from "./kit.ts";

const UNITS = 50;
const ROUNDS = 21;

export default async function bench() {
  await using world = new World();
  for (let count = 0; count < UNITS; count++) world.portable({ body: "Why this change is needed.\n".repeat(10) });
  await world.releasy("run");

  const [bare, status, help] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    const script = 'import "zod"; import "yaml";';
    bare.push(await timedCommand(world, ["-e", script], { argv: [process.execPath], cwd: ROOT }));
    status.push(await timedCommand(world, ["status"]));
    help.push(await timedCommand(world, ["--help"]));
  }
  const failed = [...bare, ...status, ...help].find(({ code }) => code !== 0);
  if (failed) throw new Error(failed.output);
  const [floor, ours, helped] = [bare, status, help].map((runs) => median(runs.map(({ seconds }) => seconds)));
  figure("bun importing zod and yaml (s)", floor.toFixed(3));
  figure(`releasy status, ${UNITS} units (s)`, ours.toFixed(3));
  figure("times as long", (ours / floor).toFixed(1), ["under 3", ours / floor < 3]);
  figure("releasy --help (s)", helped.toFixed(3));
  figure("the binary (MB)", Math.round(statSync(binary()).size / 1e6));
}
