import { ROOT, World } from "../support/world.ts";
import { figure, median, timedCommand } from "./kit.ts";

const UNITS = 50;
const ROUNDS = 21;

export default async function bench() {
  await using world = new World();
  for (let count = 0; count < UNITS; count++) world.portable({ body: "Why this change is needed.\n".repeat(10) });
  await world.releasy("run");

  const [bare, status] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const script = 'import "zod"; import "yaml";';
    bare.push(await timedCommand(world, ["-e", script], { argv: [process.execPath], cwd: ROOT }));
    status.push(await timedCommand(world, ["status"]));
  }
  const failed = [...bare, ...status].find(({ code }) => code !== 0);
  if (failed) throw new Error(failed.output);
  const [floor, ours] = [bare, status].map((runs) => median(runs.map(({ seconds }) => seconds)));
  figure("bun importing zod and yaml (s)", floor.toFixed(3));
  figure(`releasy status, ${UNITS} units (s)`, ours.toFixed(3));
  figure("times as long", (ours / floor).toFixed(1), ["under 3", ours / floor < 3]);
}
