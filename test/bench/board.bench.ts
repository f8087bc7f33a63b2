import { boardWorld, editEntries, trackMany } from "../board/fixtures.ts";
import { figure, timedCommand } from "./kit.ts";

const CARDS = 500;

/** Syncs a board of 500 cards on the stand-in GitHub, with write pacing off. */
export default async function board() {
  await using world = boardWorld({ files: null });
  trackMany(world, CARDS);
  const push = async (label) => {
    world.hub.requests = [];
    const { seconds, code, output } = await timedCommand(world, ["project", "push"]);
    if (code !== 0) throw new Error(output);
    figure(`${label}, seconds`, seconds.toFixed(2));
    return { reads: world.hub.reads.length, writes: world.hub.writes.length };
  };

  figure("  write requests", (await push(`${CARDS} new cards`)).writes);
  const idle = await push("nothing to change");
  figure("  reads", idle.reads, ["at most 8", idle.reads <= 8]);
  figure("  write requests", idle.writes, ["none", idle.writes === 0]);
  editEntries(world, Object.fromEntries(Array.from({ length: 10 }, (_, n) => [`pr-${n + 1}`, { status: "skipped" }])));
  figure("  write requests", (await push("10 changed units")).writes);
}
