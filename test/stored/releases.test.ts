// What 3ff9120 has stored opens whole. Its folder was made by running that release.
import { describe, expect, test } from "bun:test";
import { parse } from "yaml";
import { delivery } from "../../bot/webhooks/delivery.ts";
import { scriptAgent } from "../support/agent.ts";
import { branchOf, outcomes } from "../support/world.ts";
import { newMachine, pass, statuses, written } from "../truth/kit.ts";
import { recorded, recordedLines, restore } from "./restore.ts";

describe.each(["3ff9120"])("what %s has stored", (release) => {
  const entries = parse(recorded(release, "widget.state.yaml"), { version: "1.1" }).last_run.features;

  test("keeps every key, and its first pass writes only the decisions and the new port", async () => {
    await using world = restore(release);
    const { origin, hub } = world;
    const agent = scriptAgent(world, "say UNRESOLVED");
    const [before, cachedRef] = [origin.branches(), world.git("rev-parse", `refs/releasy/cache/${branchOf("pr-32")}`)];
    const known = statuses(world);
    const all = ["blocked", "build_failed", "closed", "conflict", "merged", "needs_review", "reverted", "skipped"];
    expect([...new Set(Object.values(known))].sort()).toEqual(all);

    const run = await pass(world);

    const added = Object.entries(outcomes(run)).filter(([id]) => !(id in entries) && id !== "pr-8");
    expect([run.json.warnings, added.map(([, outcome]) => outcome), agent.calls]).toEqual([
      [],
      ["ported", "blocked"],
      [],
    ]);
    expect(world.entries).toMatchObject(entries);
    // discover-deps had left the new port's commits in the clone.
    expect(origin.branches()).toEqual(before.set(branchOf(added[0][0]), cachedRef));
    expect(hub.writes.map(({ path }) => path.split("/").at(-1))).toEqual(["pulls", "labels"]);

    const after = { statuses: statuses(world), ...written(world) };
    const costs = () => Object.values(world.entries).reduce((sum, { ai_cost_usd = 0 }) => sum + ai_cost_usd, 0);
    const paid = costs();
    await world.releasy("run");
    expect({ statuses: statuses(world), ...written(world) }).toEqual(after);

    // The red build is in that clone alone.
    newMachine(world);
    await world.releasy("run");
    expect([statuses(world), costs(), agent.calls]).toEqual([{ ...after.statuses, "pr-11": "conflict" }, paid, []]);
    expect(hub.writes).toHaveLength(after.requests);
  });

  test("its port of an open PR is known as ours, and follows that PR", async () => {
    await using world = restore(release);
    scriptAgent(world, "say UNRESOLVED");
    world.origin.pushTo(world.origin.pull(13), { open: "second\n" });

    await world.releasy("run", "--only", "pr-13");

    expect(world.origin.file(branchOf("pr-13"), "open")).toBe("second\n");
  });

  test("the bot's jobs of each kind are read as they are", () => {
    const jobs = recordedLines(release, "bot-jobs.jsonl");
    expect(new Set(jobs.map(({ kind }) => kind))).toEqual(new Set(["command", "merged", "push"]));
    expect(jobs.map((job) => delivery.parse(job))).toEqual(jobs);
  });
});
