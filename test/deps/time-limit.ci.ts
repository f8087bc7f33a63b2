import { expect, test } from "bun:test";
import { outcomes, World } from "../support/world.ts";
import { editor } from "./support.ts";

test("a trace that hangs is stopped, and not tried again", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" }, { labels: [] });
  edit({ 5: "two" });
  world.watchGit({ mktree: `echo $$ > ${world.path("hung")}; sleep 60` });

  const first = await world.releasy("run", "--json");
  const second = await world.releasy("run", "--json");

  expect(outcomes(first)).toEqual({ "pr-2": "conflict" });
  expect(first.json.warnings).toEqual([expect.stringContaining("tracing pr-2 took too long")]);
  expect(second.json.warnings).toEqual([]);
  expect(() => process.kill(Number(world.read("hung")), 0)).toThrow();
});
